"""The simulator's results as a table, CSV or JSON."""

import csv
import io

import typer
from pydantic import BaseModel

from service.cli.common.output import Columns, Number, count, print_json, print_table
from service.formats.tabular.formulas import as_text
from service.model.network import Topology
from service.simulation.experiment import Experiment, Result


class Row(BaseModel):
    """One scenario. A field that ends in `_ci95` is half the width of a 95% interval."""

    network: str
    scheduler: str
    guaranteed: bool
    slack: float | None
    load_erlangs: float
    algorithm: str
    blocking: float | None
    blocking_ci95: float | None
    unequal: float | None
    unequal_ci95: float | None
    overprovisioning: float | None
    overprovisioning_ci95: float | None
    solve_ms: float | None
    solve_ms_ci95: float | None
    timeouts: int
    requests: int
    replicas: int
    seed: int
    objective: str

    def measured(self, metric: str) -> tuple[float | None, float | None]:
        return getattr(self, metric), getattr(self, f"{metric}_ci95")

    @property
    def method(self) -> str:
        return self.algorithm if self.objective == "min_cost" else f"{self.algorithm}, {self.objective}"

    @property
    def slack_name(self) -> str:
        return "policy" if self.slack is None else f"{self.slack:g}"


def row(name: str, topology: Topology, experiment: Experiment, result: Result) -> Row:
    scenario = result.scenario
    solve_ms, solve_ms_ci95 = (seconds and seconds * 1000 for seconds in result.solve_time)
    return Row(
        network=name,
        scheduler=scenario.scheduler or "+".join(sorted({link.scheduler for link in topology.links})),
        guaranteed=scenario.scheduler != "qfq-lower",
        slack=topology.default_slack if scenario.slack is None else scenario.slack,
        load_erlangs=scenario.load,
        algorithm=scenario.algorithm,
        blocking=result.blocking.mean,
        blocking_ci95=result.blocking.margin,
        unequal=result.unequal.mean,
        unequal_ci95=result.unequal.margin,
        overprovisioning=result.overprovisioning.mean,
        overprovisioning_ci95=result.overprovisioning.margin,
        solve_ms=solve_ms,
        solve_ms_ci95=solve_ms_ci95,
        timeouts=result.timeouts,
        requests=experiment.requests,
        replicas=experiment.replicas,
        seed=experiment.seed,
        objective=scenario.objective,
    )


def print_rows(rows: list[Row], *, as_csv: bool, as_json: bool) -> None:
    if as_json:
        print_json(rows)
    elif as_csv:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(Row.model_fields), lineterminator="\n")
        writer.writeheader()
        writer.writerows(each.model_dump() | {"network": as_text(each.network)} for each in rows)
        typer.echo(text.getvalue(), nl=False)
    else:
        _print_tables(rows)
    if not all(each.guaranteed for each in rows):
        typer.echo("Warning: qfq-lower uses a lower estimate of the latency. It is no guarantee.", err=True)
    if timeouts := sum(each.timeouts for each in rows):
        late = f"{count(timeouts, 'request')} used up --time-budget"
        typer.echo(f"Warning: {late}, so the results depend on this machine's speed.", err=True)


def _interval(each: Row, metric: str, scale: float, digits: int) -> str | None:
    mean, margin = each.measured(metric)
    if mean is None:
        return None
    return f"{mean * scale:.{digits}f}" + ("" if margin is None else f" ±{margin * scale:.{digits}f}")


_COLUMNS: Columns[Row] = {
    Number("Erlangs"): lambda each: f"{each.load_erlangs:g}",
    "Algorithm": lambda each: each.method,
    Number("Blocked %"): lambda each: _interval(each, "blocking", 100, 2),
    Number("Unequal %"): lambda each: _interval(each, "unequal", 100, 1),
    Number("Reserved/rate"): lambda each: _interval(each, "overprovisioning", 1, 2),
    Number("Solve ms"): lambda each: _interval(each, "solve_ms", 1, 3),
}


def _print_tables(rows: list[Row]) -> None:
    tables: dict[str, list[Row]] = {}
    for each in rows:
        tables.setdefault(f"{each.network}: {each.scheduler}, slack {each.slack_name}", []).append(each)
    for title, group in tables.items():
        typer.echo(title)
        print_table(group, _COLUMNS)
        typer.echo()
    sample = f"{count(rows[0].replicas, 'replica')} of {count(rows[0].requests, 'request')}"
    typer.echo(f"Means of {sample}" + (", with 95% intervals." if rows[0].replicas > 1 else "."))

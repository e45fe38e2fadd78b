"""`pathbound bound`, `pathbound backtest` and `pathbound calibrate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import connect
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    Network,
    Url,
    duration_option,
    given,
    rate_option,
    share_option,
    size_option,
)
from service.cli.common.output import (
    Columns,
    Number,
    Spare,
    count,
    percent,
    print_facts,
    print_json,
    print_table,
    utc,
    warn,
)
from service.cli.jobs import follow
from service.cli.traffic.options import FromTrace, Kinds, ModelFile, model_fields
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.bounds import Backtest, Bound, LinkLoad, PairBacktest, PairRate

app = typer.Typer()

_LOADS: Columns[LinkLoad] = {
    "Link": lambda load: load.link,
    Number("Capacity"): lambda load: format_rate(load.capacity_bps),
    Number("Reserved"): lambda load: format_rate(load.reserved_bps),
    Number("Worst background"): lambda load: format_rate(load.background_bps),
}
_DEMANDS: Columns[PairRate] = {
    "From": lambda demand: demand.source,
    "To": lambda demand: demand.destination,
    Number("Rate"): lambda demand: format_rate(demand.rate_bps),
}


@app.command()
def bound(
    source: Annotated[str, typer.Argument(help="The node where the tunnel enters.")],
    destination: Annotated[str, typer.Argument(help="The node where it leaves.")],
    model: Annotated[str, typer.Option(metavar="NAME", help="The traffic model.")],
    bandwidth: Annotated[int, rate_option("The tunnel's, such as 100Mbps.")],
    network: Network,
    link: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="The next link of the path. Repeat for more. Unset, the IGP's path."),
    ] = None,
    mean_packet: Annotated[int | None, size_option("The mean packet's size. Unset, 1500B.")] = None,
    method: Annotated[
        Literal["branch_and_bound", "projection"],
        typer.Option(metavar="NAME", help="branch_and_bound, or projection (slower, for short paths)."),
    ] = "branch_and_bound",
    failures: Annotated[
        Literal["none", "link", "direction"],
        typer.Option(help="Also cover each single failure: of a link both ways, or of one direction."),
    ] = "none",
    time_budget: Annotated[float | None, duration_option("Then stop tightening. Unset, 10s.")] = None,
    worst_case: Annotated[bool, typer.Option("--worst-case", help="Print the worst traffic matrix.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Bound a tunnel's MEAN delay under a traffic model. Unlike a flow's, a packet may take longer."""
    from api_schemas.bounds import BoundRequest

    with connect(url, as_json) as client:
        request = BoundRequest(
            traffic_model=model,
            source=source,
            destination=destination,
            bandwidth_bps=bandwidth,
            links=link or None,
            method=method,
            failures=failures,
            **given(mean_packet_bytes=mean_packet, time_budget_ms=time_budget),
        )
        found = client.bounds.compute(network, request)
    if as_json:
        print_json(found)
    else:
        _print_bound(found, failures != "none", worst_case)


def _print_bound(found: Bound, with_failures: bool, worst_case: bool) -> None:
    print_table(found.loads, _LOADS)
    typer.echo()
    print_facts(
        {
            "Mean delay": f"at most {format_duration(found.delay_bound_ms)} (a packet may take longer)",
            "Queueing": format_duration(found.queueing_ms),
            "Worst failure": (", ".join(found.failed_links) or "none is worse") if with_failures else None,
            "Gap": "none" if found.optimal else f"{percent(found.gap)} of the queueing",
            "Solved in": format_duration(round(found.solve_ms, 2)),
        }
    )
    if worst_case:
        typer.echo(f"\nThe worst case has traffic on {count(len(found.worst_case), 'pair')}.")
        if found.worst_case:
            print_table(found.worst_case, _DEMANDS)


Bandwidth = Annotated[int | None, rate_option("Of the tunnel on each pair's IGP path. Unset, 0.")]
MeanPacket = Annotated[int | None, size_option("The mean packet's size. Unset, 1500B.")]

_COLUMNS: Columns[PairBacktest] = {
    "From": lambda pair: pair.source,
    "To": lambda pair: pair.destination,
    Number("Queueing bound"): lambda pair: (
        f"none ({pair.unbounded_link})" if pair.queueing_ms is None else format_duration(pair.queueing_ms)
    ),
    Number("Peak"): lambda pair: format_duration(pair.peak_queueing_ms),
    Number("Exceeded"): lambda pair: f"{pair.exceeded_samples} ({percent(pair.exceedance)})",
    Number("By up to"): lambda pair: (
        "a full link" if pair.saturated_samples else percent(pair.worst_excess) if pair.worst_excess else None
    ),
    Spare("Peak at"): lambda pair: utc(pair.peak_time),
}


@app.command()
def backtest(
    model: Annotated[str, typer.Argument(help="The traffic model to test.")],
    trace: Annotated[str, typer.Argument(help="A trace that it did not learn from.")],
    network: Network,
    bandwidth: Bandwidth = None,
    mean_packet: MeanPacket = None,
    series: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FROM TO", help="The pair whose delays go in --plot and --json."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw --series, or else the worst pair, in a PNG, SVG or PDF file.")
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="How many pairs to list, the worst first.")] = 10,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Replay a trace, and say how often and how far each pair's mean delay exceeded a model's bound."""
    from api_schemas.bounds import Backtest, BacktestRequest

    if plot:
        from service.cli.common.plots import check_can_draw

        check_can_draw(plot)
    with connect(url, as_json) as client:

        def run(**fields: object) -> Backtest:
            tunnel = given(bandwidth_bps=bandwidth, mean_packet_bytes=mean_packet, **fields)
            job = client.bounds.start_backtest(
                network, BacktestRequest(traffic_model=model, trace=trace, **tunnel)
            )
            return Backtest.model_validate(follow(client, job.id, url).result)

        found = run(series=series and {"source": series[0], "destination": series[1]})
        if plot and found.series is None:
            worst = found.pairs[0].model_dump(include={"source", "destination"})
            found.series = run(series=worst, pairs=[worst]).series
    if as_json:
        print_json(found)
    else:
        _print_backtest(found, top)
    if plot:
        from service.cli.traffic.plot import draw

        draw(found, plot)


def _print_backtest(found: Backtest, top: int) -> None:
    listed = found.pairs[:top]
    if found.series and found.series.pair not in listed:
        listed.append(found.series.pair)
    print_table(listed, _COLUMNS)
    typer.echo()
    filled = f", {found.filled_samples} with a gap filled" if found.filled_samples else ""
    exceeded = sum(pair.exceeded_samples > 0 for pair in found.pairs)
    rates = f"{percent(found.exceedance)} in all, {percent(found.worst_exceedance)} on the worst pair"
    bounded = len(found.pairs) - found.unbounded_pairs
    print_facts(
        {
            "Samples": f"{found.samples}{filled}",
            "Pairs exceeded": f"{exceeded} of {bounded}",
            "Without a bound": count(found.unbounded_pairs, "pair") if found.unbounded_pairs else None,
            "Exceedance": rates if bounded else None,
        }
    )
    warn(found.warnings)


@app.command()
def calibrate(
    network: Network,
    trace: FromTrace = None,
    kind: Kinds = None,
    file: ModelFile = None,
    exceedance: Annotated[
        float | None, share_option("The samples that may exceed the worst pair's bound. Unset, 0.1%.")
    ] = None,
    store_as: Annotated[
        str | None, typer.Option(metavar="NAME", help="Also create or replace this model, with the margin.")
    ] = None,
    bandwidth: Bandwidth = None,
    mean_packet: MeanPacket = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Find a traffic model's margin from its own trace, as in: calibrate --trace week1 --store-as peak"""
    from api_schemas.bounds import Calibration, CalibrationRequest

    with connect(url, as_json) as client:
        request = CalibrationRequest(
            **model_fields(trace, kind, file),
            **given(exceedance=exceedance, bandwidth_bps=bandwidth, mean_packet_bytes=mean_packet),
            store_as=store_as,
        )
        job = client.bounds.start_calibration(network, request)
        found = Calibration.model_validate(follow(client, job.id, url).result)
    if as_json:
        print_json(found)
        return
    pair, stored = found.binding_pair, found.traffic_model
    print_facts(
        {
            "Margin": f"{percent(found.margin)}, for an exceedance of {percent(found.exceedance)}",
            "Before drift": f"{percent(found.needed_margin)}, over {found.blocks} held-out blocks",
            "Hardest pair": pair and f"{pair.source} to {pair.destination}",
            "Stored as": stored.name if stored else "nothing; add --store-as NAME to keep the model",
        }
    )
    warn([*found.warnings, *(stored.warnings if stored else ())])

"""`pathbound simulate`. It needs no server."""

import math
from dataclasses import replace
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common.failures import ExitCode, fail, reported
from service.cli.common.options import duration_option, rate_option, size_option
from service.cli.common.output import progress_bar
from service.model.schedulers import SCHEDULERS

app = typer.Typer()

Algorithm = StrEnum("Algorithm", "exact misocp tph era swpf wspf")
Objective = StrEnum("Objective", "min_cost min_max_rate max_min_residual least_congestion")
Scheduler = StrEnum("Scheduler", [*SCHEDULERS, "qfq-lower"])  # type: ignore[misc]
Metric = StrEnum("Metric", "blocking unequal overprovisioning solve_ms")

_USUAL_ALGORITHMS = [algorithm for algorithm in Algorithm if algorithm != Algorithm.misocp]
_USUAL_LOADS = [0.1, 1.0, 10.0, 100.0]
_LOADS = (1e-6, 1e5)
_MOST_BURST_BYTES = 10**12


def _several(help_text: str, default: str | bool, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=f"{help_text} May be repeated.", show_default=default, **settings)


@app.command()
def simulate(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Topologies, in JSON or in the Topology Zoo's GraphML.")
    ] = None,
    topohub: Annotated[
        list[str] | None, _several("A network such as sndlib/abilene.", False, metavar="KEY")
    ] = None,
    keep_capacities: Annotated[
        bool, typer.Option("--keep-capacities", help="Use the file's capacities and parallel links.")
    ] = False,
    authors_setup: Annotated[
        bool,
        typer.Option(
            "--authors-setup",
            help="Follow the code that the papers' authors published: rates that vary less, "
            "one rate and deadline for each pair of nodes, and no warm-up.",
        ),
    ] = False,
    algorithm: Annotated[
        list[Algorithm] | None,
        _several("A routing method.", "all but misocp; exact on priority links", "--algorithm", "-a"),
    ] = None,
    objective: Annotated[list[Objective] | None, _several("What each request asks for.", "min_cost")] = None,
    scheduler: Annotated[
        list[Scheduler] | None,
        _several(
            "Every link's scheduler. qfq-lower is the papers' lower estimate for qfq, and no guarantee.",
            "the file's, or wfq",
            "--scheduler",
            "-s",
        ),
    ] = None,
    load: Annotated[list[float] | None, _several("In erlangs.", "0.1, 1, 10, 100", "--load", "-l")] = None,
    slack: Annotated[
        list[str] | None, _several("A share of the deadline, or `policy`.", "policy", metavar="SHARE")
    ] = None,
    beta: Annotated[float, typer.Option(help="How loose deadlines may be, from 0 to 1.")] = 0.2,
    burst: Annotated[int | None, size_option("Every flow's burst. Unset, three MTUs.")] = None,
    mean_rate: Annotated[int | None, rate_option("The flows' mean rate. Unset, 800Mbps.")] = None,
    requests: Annotated[int, typer.Option(min=1, help="Counted in each replica, after a warm-up.")] = 1000,
    replicas: Annotated[int, typer.Option(min=1, help="Independent runs of each scenario.")] = 5,
    seed: Annotated[int, typer.Option(help="The same seed gives the same requests.")] = 1,
    time_budget: Annotated[float | None, duration_option("For each request. Unset, 1s.")] = None,
    jobs: Annotated[int, typer.Option("--jobs", "-j", min=1, help="Processes to run in.")] = 1,
    dask_address: Annotated[
        str | None,
        typer.Option(metavar="tcp://HOST:PORT", help="Run on this Dask scheduler's workers instead."),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the results in a PNG, SVG or PDF file.")] = None,
    plot_metric: Annotated[list[Metric] | None, _several("What to draw.", "all")] = None,
) -> None:
    """Compare routing methods and schedulers by how many random requests they block."""
    loads = load or _USUAL_LOADS
    _require(not (as_csv and as_json), "give either --csv or --json")
    _require(jobs == 1 or not dask_address, "give either --jobs or --dask-address")
    _require(0 <= beta <= 1, "--beta must be from 0 to 1")
    _require(all(_LOADS[0] <= each <= _LOADS[1] for each in loads), "--load must be from 1e-6 to 1e5 erlangs")
    for option, value in (("--burst", burst), ("--mean-rate", mean_rate), ("--time-budget", time_budget)):
        _require(value != 0, f"{option} must be more than 0")
    _require((burst or 0) <= _MOST_BURST_BYTES, "--burst must be at most 1000GB")
    _require(plot is not None or not plot_metric, "--plot-metric goes with --plot")
    _require(
        Algorithm.misocp not in (algorithm or ()) or Objective.least_congestion not in (objective or ()),
        "misocp does not price congestion; leave out one of the two",
    )
    slacks = [_slack(text) for text in slack or ["policy"]]

    from service import worker
    from service.cli.common import plots
    from service.cli.simulate import plot as simulate_plot
    from service.cli.simulate import report
    from service.cli.simulate.sources import read_networks
    from service.simulation.experiment import Experiment
    from service.simulation.replica import Scenario
    from service.simulation.workload import AUTHORS_TRAFFIC, Traffic

    if plot:
        plots.check_can_draw(plot)
    networks = read_networks(files or [], topohub or [], keep_capacities)
    kinds: list[Any] = [each.value for each in scheduler] if scheduler else [None]
    with_classes = (
        any(SCHEDULERS[kind].uses_classes for kind in kinds if kind in SCHEDULERS)
        if scheduler
        else any(topology.has_classes for topology in networks.values())
    )
    usual = [Algorithm.exact] if with_classes else _USUAL_ALGORITHMS
    methods: list[Any] = [each.value for each in algorithm or usual]
    _require(not with_classes or set(methods) == {"exact"}, "only --algorithm exact routes on priority links")
    goals: list[Any] = [each.value for each in objective or [Objective.min_cost]]
    scenarios = dict.fromkeys(
        Scenario(method, kind, share, erlangs, (time_budget or 1000) / 1000, authors_setup, goal)
        for kind, share, erlangs, method, goal in product(kinds, slacks, loads, methods, goals)
    )
    traffic = AUTHORS_TRAFFIC if authors_setup else Traffic()
    traffic = replace(traffic, mean_rate=mean_rate or traffic.mean_rate, burst=burst and 8 * burst, beta=beta)
    experiment = Experiment(tuple(scenarios), traffic, requests, replicas, seed, keep_capacities)

    rows = []
    with reported(), progress_bar() as progress:
        bar = progress.add_task("", total=len(networks) * len(scenarios) * replicas)
        for name, topology in networks.items():
            progress.update(bar, description=name)
            results = worker.simulate(topology, experiment, jobs, lambda: progress.advance(bar), dask_address)
            rows += [report.row(name, topology, experiment, result) for result in results]
    report.print_rows(rows, as_csv=as_csv, as_json=as_json)
    if plot:
        simulate_plot.draw(rows, [metric.value for metric in dict.fromkeys(plot_metric or Metric)], plot)


def _require(condition: bool, message: str) -> None:
    if not condition:
        fail(message, ExitCode.BAD_INPUT)


def _slack(text: str) -> float | None:
    if text == "policy":
        return None
    try:
        share = float(text)
    except ValueError:
        share = math.nan
    _require(0 <= share < 1, f"--slack is `policy`, or a number from 0 to under 1; not {text!r}")
    return share

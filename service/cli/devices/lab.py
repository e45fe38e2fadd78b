"""`pathbound lab`."""

from __future__ import annotations

import signal
from contextlib import ExitStack
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, fail, reported
from service.cli.common.plots import check_can_draw

if TYPE_CHECKING:
    from service.lab.experiment import Measurement
    from service.lab.routers import Scheduler

app = typer.Typer()

_TITLES: dict[Scheduler, str] = {"drr": "A queue for each flow (drr)", "priority": "Priority classes"}


@app.command()
def lab(
    seconds: Annotated[
        float, typer.Option(min=1, max=60, help="To measure, before and after the failure.")
    ] = 5,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw each packet's delay.")] = None,
) -> None:
    """Send real packets through Linux routers, in network namespaces of their own. Needs root."""
    from service.agent.kernel import KernelError
    from service.lab.experiment import measure, own_server
    from service.lab.namespaces import LabError, why_unavailable
    from service.lab.routers import Routers

    if plot:
        check_can_draw(plot)
    if reason := why_unavailable():
        fail(reason)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    typer.echo(
        "Starting a server. Its first start compiles the search, which takes a minute or two.", err=True
    )
    results, kept = {}, True
    try:
        with reported(), own_server() as url:
            for scheduler, title in _TITLES.items():
                with ExitStack() as stack:
                    results[title] = measure(Routers(stack, url, scheduler), seconds)
                kept &= report(title, results[title])
    except (LabError, KernelError) as error:
        fail(str(error))
    if plot:
        draw(results, plot)
        typer.echo(f"\nEach packet is drawn in {plot}.")
    if not kept:
        fail("the reserved flow lost packets, or was late; is the machine very busy?", ExitCode.VIOLATIONS)


def report(title: str, result: Measurement) -> bool:
    """Whether the reserved flow was on time."""
    from service.lab.experiment import on_time
    from service.lab.traffic import Delays

    row, kept = "{:<22}{:>7}{:>7}{:>9}{:>9}{:>9}{:>9}".format, True
    typer.echo(f"\n{title}: one-way delay in ms, on saturated links of 10 Mbit/s")
    typer.echo(row("", "Sent", "Lost", "Median", "99%", "Worst", "Bound"))
    for flow, start, end in (result.before, result.after):
        way, bound = "-".join([flow.source, *(hop.target for hop in flow.hops)]), flow.delay_bound_ms or 0
        mine, twin = (Delays.of(packets, start, end) for packets in (result.reserved, result.twin))
        for name, delays, limit in (("reserved", mine, f"{bound:.1f}"), ("unprotected", twin, "none")):
            typer.echo(row(f"{way}  {name}", *delays[:2], *(f"{ms:.1f}" for ms in delays[2:]), limit))
        kept &= on_time(mine, bound)
    between = Delays.of(result.reserved, result.before.end, result.after.start)
    typer.echo(
        f"Link b-d failed in between. The reserved flow was back after {result.reroute_ms:.0f} ms;"
        f" it lost {between.lost} packets, and the slowest took {between.worst:.1f} ms."
    )
    return kept


def draw(results: dict[str, Measurement], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2 * len(results)), layout="constrained")
    for axes, (title, result) in zip(
        figure.subplots(len(results), squeeze=False).flat, results.items(), strict=True
    ):
        zero, failed = result.before.start, result.failed_at
        for name, packets, colour in (
            ("Unprotected twin", result.twin, "C1"),
            ("Reserved", result.reserved, "C0"),
        ):
            shown = [x for x in packets if zero <= x.sent < result.after.end and x.delay_ms < inf]
            axes.scatter([x.sent - zero for x in shown], [x.delay_ms for x in shown], 4, colour, label=name)
        bounds = [phase.flow.delay_bound_ms for phase in (result.before, result.after)]
        axes.stairs(
            bounds, [0, failed - zero, result.after.end - zero], baseline=None, color="k", label="Bound"
        )
        back = min(failed + result.reroute_ms / 1000, result.after.end)
        axes.axvspan(failed - zero, back - zero, color="0.85", zorder=0, label="Failure and reroute")
        axes.set(title=title, xlabel="Time (s)", ylabel="One-way delay (ms)", yscale="log")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, markerscale=3)
    try:
        figure.savefig(file)
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}")

"""`pathbound flow verify`."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Url
from service.cli.common.output import progress_bar
from service.cli.common.plots import check_can_draw


def verify(
    network: Network,
    flows: Annotated[
        list[str] | None,
        typer.Argument(help="Only these flows. Those that share their links still send.", show_default=False),
    ] = None,
    rounds: Annotated[
        int, typer.Option(min=1, max=1000, help="All sources burst together first; later rounds vary that.")
    ] = 4,
    max_packets: Annotated[
        int, typer.Option(min=1, help="Send no more after this many transmissions, best effort's included.")
    ] = 5_000_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same traffic.")] = 1,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the delays, as .png, .svg or .pdf.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Simulate worst-case traffic, packet by packet, and show each flow's worst delay beside its bound.

    The simulation runs here, on the links' schedules: no real packet is sent, and nothing is changed.
    Exits with 5 if a packet is late or dropped.
    """
    from service.cli.flows import verdicts
    from service.simulation.packets.answers import read
    from service.simulation.packets.worst_case import stress

    if plot:
        check_can_draw(plot)
    with connect(url, as_json) as client:
        named = {client.flows.get(network, flow).id for flow in flows or ()}
        answers = read(client, network)
    targets = {flow.id: flow for flow in answers.flows if not named or flow.id in named}
    with progress_bar() as progress:
        bar = progress.add_task(network, total=1)
        findings = stress(
            answers,
            targets,
            datetime.now(UTC),
            rounds=rounds,
            transmissions=max_packets,
            seed=seed,
            report=lambda done: progress.update(bar, completed=done),
        )
    result = verdicts.judge(targets.values(), findings)
    verdicts.show(result, as_json)
    if plot:
        verdicts.draw(result, network, plot)
    if not result.ok:
        fail("some packets were late or dropped", ExitCode.VIOLATIONS)

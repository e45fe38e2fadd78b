"""What `pathbound flow verify` found: as a table, as JSON and as a plot."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import typer
from pydantic import BaseModel

from api_schemas import Flow
from service.cli.common.failures import fail
from service.cli.common.output import Columns, Number, Spare, count, percent, print_json, print_table, warn
from service.cli.flows.report import duration
from service.simulation.packets.worst_case import Findings

_MOST_DRAWN = 40


class FlowVerdict(BaseModel):
    id: str
    verdict: Literal["ok", "late", "dropped", "down", "not_yet_usable", "no_packets"]
    packets: int
    late: int
    """Packets that took longer than the bound, or than the deadline."""
    dropped: int
    worst_delay_ms: float | None
    delay_bound_ms: float | None
    deadline_ms: float

    @property
    def share_of_bound(self) -> float:
        return self.worst_delay_ms / self.delay_bound_ms if self.worst_delay_ms and self.delay_bound_ms else 0


class Verdicts(BaseModel):
    ok: bool
    complete: bool
    packet_hops: int
    flows: list[FlowVerdict]


_COLUMNS: Columns[FlowVerdict] = {
    "Flow": lambda flow: flow.id,
    "Verdict": lambda flow: flow.verdict.replace("_", " "),
    Number("Worst delay"): lambda flow: duration(flow.worst_delay_ms),
    Number("Bound"): lambda flow: duration(flow.delay_bound_ms),
    Number("Deadline"): lambda flow: duration(flow.deadline_ms),
    Spare("Of bound"): lambda flow: percent(flow.share_of_bound) if flow.packets else None,
    Number("Packets"): lambda flow: flow.packets,
    Number("Late"): lambda flow: flow.late,
    Number("Dropped"): lambda flow: flow.dropped,
}


def judge(flows: Iterable[Flow], findings: Findings) -> Verdicts:
    verdicts = [_judge_flow(flow, findings) for flow in flows]
    return Verdicts(
        ok=not any(flow.late or flow.dropped for flow in verdicts),
        complete=findings.complete,
        packet_hops=sum(route.hops for routes in findings.routes.values() for route in routes),
        flows=verdicts,
    )


def _judge_flow(flow: Flow, findings: Findings) -> FlowVerdict:
    routes = findings.routes.get(flow.id, [])
    packets = sum(route.packets for route in routes)
    result = FlowVerdict(
        id=flow.id,
        verdict="ok",
        packets=packets,
        late=sum(max(route.late, route.over_bound) for route in routes),
        dropped=sum(route.dropped for route in routes),
        worst_delay_ms=1e3 * max(route.worst_delay for route in routes) if packets else None,
        delay_bound_ms=flow.delay_bound_ms,
        deadline_ms=flow.deadline_ms,
    )
    if not routes:
        result.verdict = "not_yet_usable" if flow.hops else "down"
    elif result.late or result.dropped:
        result.verdict = "late" if result.late else "dropped"
    elif not packets:
        result.verdict = "no_packets"
    return result


def show(result: Verdicts, as_json: bool) -> None:
    if as_json:
        print_json(result)
    elif result.flows:
        print_table(result.flows, _COLUMNS)
        late, dropped = sum(flow.late for flow in result.flows), sum(flow.dropped for flow in result.flows)
        typer.echo(f"\n{count(result.packet_hops, 'packet-hop')}: {late} late, {dropped} dropped.")
    else:
        typer.echo("No flows.")
    if not result.complete:
        warn(
            ["--max-packets cut the traffic short, so worse delays may exist. Raise it, or name fewer flows."]
        )


def draw(result: Verdicts, network: str, file: Path) -> None:
    """A row for each flow, closest to its bound first. Deadlines differ widely, so each is its row's 100%."""
    from matplotlib.figure import Figure

    measured = sorted((flow for flow in result.flows if flow.packets), key=lambda flow: -flow.share_of_bound)
    flows = measured[:_MOST_DRAWN]
    rows = range(len(flows))
    figure = Figure(figsize=(8, 1.7 + 0.28 * len(flows)), layout="constrained")
    axes = figure.add_subplot()
    delays = [100 * (flow.worst_delay_ms or 0) / flow.deadline_ms for flow in flows]
    bounds = [100 * (flow.delay_bound_ms or 0) / flow.deadline_ms for flow in flows]
    axes.barh(rows, bounds, 0.75, color="0.82", label="Bound")
    for label, colour, ok in (("Worst delay", "C0", True), ("Late or dropped", "C3", False)):
        if chosen := [row for row in rows if (flows[row].verdict == "ok") == ok]:
            axes.barh(chosen, [delays[row] for row in chosen], 0.4, color=colour, label=label)
    axes.axvline(100, color="black", linestyle="--", linewidth=1, label="Deadline")
    axes.set_yticks(rows, [flow.id[:40] for flow in flows], parse_math=False)
    axes.set(xlabel="Share of the flow's deadline (%)", xlim=(0, 1.03 * max([100, *delays])))
    axes.set_ylim(max(1, len(flows)) - 0.5, -0.5)
    figures = [f"{duration(flow.worst_delay_ms)} of {duration(flow.delay_bound_ms)}" for flow in flows]
    axes.secondary_yaxis("right").set_yticks(rows, figures)
    part = f": the {len(flows)} of {len(measured)} flows closest to their bounds" if measured != flows else ""
    axes.set_title(network + part, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    try:
        figure.savefig(file, dpi=100)
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}")

"""How a path or a flow is shown."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING

import typer

from service.cli.common.output import (
    Columns,
    Number,
    Spare,
    instant,
    print_facts,
    print_json,
    print_table,
    warn,
)
from service.formats.units import format_duration, format_rate, format_size

if TYPE_CHECKING:
    from api_schemas import Flow, Hop, Path
    from api_schemas.changes import FlowMove

_COLUMNS: Columns[Hop] = {
    "Link": lambda hop: hop.link,
    Spare("From"): lambda hop: hop.source,
    Spare("To"): lambda hop: hop.target,
    Number("Rate"): lambda hop: format_rate(hop.rate_bps),
    Number("Latency"): lambda hop: format_duration(hop.latency_ms),
    Number("Buffer"): lambda hop: format_size(hop.buffer_bytes),
}
_CLASS_COLUMN: Columns[Hop] = {Number("Class"): lambda hop: hop.traffic_class}

_MOVE_COLUMNS: Columns[FlowMove] = {
    "Pre-empted": lambda move: move.id,
    "Outcome": lambda move: move.kind.removeprefix("flow_"),
    "Now over": lambda move: ", ".join(hop.link for hop in move.hops_after) or None,
    Spare("Reason"): lambda move: move.reason_code,
}
DRY_RUN = "A dry run: nothing was changed."


def duration(ms: float | None) -> str | None:
    return None if ms is None else format_duration(ms)


def protection(path: Path) -> str | None:
    if path.protection == "none":
        return None
    if path.backup_shares:
        return "shares a cable"
    return f"{path.protection}-disjoint" if path.backup_hops else "missing"


def lease_end(flow: Flow) -> str | None:
    return None if flow.expires_at is None else f"{flow.expires_at.astimezone():%Y-%m-%d %H:%M:%S %Z}"


def print_route(path: Path, as_json: bool = False) -> None:
    from api_schemas import Flow

    if as_json:
        print_json(path)
        return
    flow = path if isinstance(path, Flow) else None
    peak = "" if path.peak_rate_bps is None else f", peak {format_rate(path.peak_rate_bps)}"
    print_facts(
        {
            "Flow": f"{flow.id} ({flow.status})" if flow else "not reserved",
            "Match": ",".join(f"{name}={value}" for name, value in path.match or () if value) or None,
            "Reason": f"{flow.reason} ({flow.reason_code})" if flow and flow.reason else None,
            "Traffic": f"{format_rate(path.rate_bps)}, burst {format_size(path.burst_bytes)}{peak}",
            "Priority": f"{path.priority}{', may pre-empt' if path.preempt else ''}",
            **(_route_facts(path) if path.hops else {"Deadline": duration(path.deadline_ms)}),
            **(_timing(flow) if flow else {}),
            "Lease ends": flow and lease_end(flow),
        }
    )
    for heading, hops in (("", path.hops), ("\nBackup:", path.backup_hops)):
        if hops:
            typer.echo(heading)
            has_classes = any(hop.traffic_class is not None for hop in hops)
            print_table(hops, {**_COLUMNS, **_CLASS_COLUMN} if has_classes else _COLUMNS)
    print_preempted(path.preempted)
    warn(path.warnings)
    if flow and flow.dry_run:
        typer.echo(f"\n{DRY_RUN}")


def _timing(flow: Flow) -> dict[str, str | None]:
    """Only the times that are still to come."""
    times = {
        "Usable from": flow.usable_from,
        "Backup usable from": flow.backup_usable_from,
        "Leave old path by": flow.switch_by,
    }
    return {name: instant(time) for name, time in times.items() if time and time > datetime.now(UTC)}


def print_preempted(moves: list[FlowMove]) -> None:
    if moves:
        typer.echo()
        print_table(moves, _MOVE_COLUMNS)


def _route_facts(path: Path) -> dict[str, str | None]:
    def nodes(hops: list[Hop]) -> str:
        return " -> ".join([path.source, *(hop.target for hop in hops)])

    proof = "optimal" if path.optimal else f"within {path.gap:.2%} of optimal"
    if path.objective != "min_cost":
        proof += f" for {path.objective}"
    backup = protection(path)
    if path.backup_hops:
        backup = f"{nodes(path.backup_hops)} ({backup}, bound {duration(path.backup_delay_bound_ms)})"
    return {
        "Path": nodes(path.hops),
        "Delay bound": f"{duration(path.delay_bound_ms)} (deadline {duration(path.deadline_ms)})",
        "Backup": backup,
        "Cost": f"{path.cost:.7g} ({proof})",
    }

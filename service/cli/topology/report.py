"""What every command that changes a topology prints."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import typer

from service.cli.common.output import Columns, Spare, count, print_json, print_table
from service.formats.units import format_class, format_duration

if TYPE_CHECKING:
    from api_schemas.changes import ChangeReport, FlowMove, ReservedHop, TopologyChange

_MOST_LINES = 20


def _path(hops: list[ReservedHop]) -> str | None:
    return " ".join(hop.link for hop in hops) or None


MOVE_COLUMNS: Columns[FlowMove] = {
    "Flow": lambda move: move.id,
    "Outcome": lambda move: move.kind.removeprefix("flow_"),
    Spare("Before"): lambda move: _path(move.hops_before),
    "After": lambda move: _path(move.hops_after),
    "Why": lambda move: move.reason or move.cause,
}


def print_report(report: ChangeReport, as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    for change in report.changes[:_MOST_LINES]:
        typer.echo(_describe(change))
    if len(report.changes) > _MOST_LINES:
        typer.echo(f"And {len(report.changes) - _MOST_LINES} more; --json lists all.")
    if not report.changes:
        typer.echo("Nothing to change.")
    print_effects(report)


def print_effects(report: ChangeReport) -> None:
    if report.moves:
        print_table(report.moves, MOVE_COLUMNS)
    if report.changes:
        moved, down = count(len(report.moves) - len(report.down), "flow"), len(report.down)
        typer.echo(
            f"{moved} would move, {down} would go down." if report.dry_run else f"{moved} moved, {down} down."
        )
    for move in report.moves:
        if move.usable_from and move.switch_by and move.usable_from > move.switch_by:
            pause = format_duration((move.usable_from - move.switch_by).total_seconds() * 1000)
            typer.echo(f"{move.id} must pause for {pause}, while old queues empty.")
    if left := report.still_draining:
        names = ", ".join(left[:_MOST_LINES]) + (", ..." if len(left) > _MOST_LINES else "")
        typer.echo(f"{count(len(left), 'flow')} cannot leave a draining link yet: {names}")
    if report.dry_run:
        typer.echo("Dry run: nothing was stored.")


def _describe(change: TopologyChange) -> str:
    subject = " ".join(filter(None, (change.kind.capitalize(), change.id)))
    if change.before is None or change.after is None:
        return f"{subject}: {change.change}"
    names = list(change.after)
    if change.after.get("effective_status", "") == change.after.get("status"):
        names.remove("effective_status")
    shown = [name for name in names if name != "overrides"] or names
    steps = (f"{name} {_value(change.before[name])} -> {_value(change.after[name])}" for name in shown)
    return f"{subject}: {', '.join(steps)}"


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return format_class(**value)
    return "unset" if value is None else str(value)

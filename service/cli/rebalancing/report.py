"""Plans and splits, for reading."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import typer

from service.cli.common.output import (
    Columns,
    Number,
    Spare,
    count,
    percent,
    print_facts,
    print_table,
    utc,
    warn,
)
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.rebalances import Plan, PlannedDemand, PlannedLink, PlanSummary
    from api_schemas.splits import RoutedDemand, SplitsInForce

_LEAST_GAP_SHOWN = 1e-5

PLAN_COLUMNS: Columns[PlanSummary] = {
    "Plan": lambda plan: plan.id,
    Spare("Made"): lambda plan: utc(plan.created_at),
    Spare("Algorithm"): lambda plan: plan.algorithm,
    Number("Objective"): lambda plan: _delay(plan.objective),
    Number("Fullest link"): lambda plan: _share(plan.max_utilization),
    "In force": lambda plan: "yes" if plan.applied else None,
}
_LINK_COLUMNS: Columns[PlannedLink] = {
    "Link": lambda link: link.id,
    Number("Available"): lambda link: format_rate(link.available_bps),
    Number("Before"): lambda link: _share(link.utilization_before),
    Number("After"): lambda link: _share(link.utilization),
}


def print_plan(plan: Plan, top: int) -> None:
    before, gap = plan.before, percent(max(plan.gap, _LEAST_GAP_SHOWN))
    stopped = ", stopped by the time limit" if plan.timed_out else ""
    moved = f"{format_rate(plan.moved_bps)} of {format_rate(plan.total_bps)}"
    print_facts(
        {
            "Plan": f"{plan.id}, {'in force' if plan.applied else 'not applied'}",
            "Search": f"{plan.algorithm}, within {gap} of the optimum{stopped}",
            "Compared with": _origin(before.plan),
            "Mean delay" if plan.delay_model.kind == "mm1" else "Sum of delays": (
                f"{_delay(before.objective)} -> {_delay(plan.objective)}"
            ),
            "Fullest link": f"{_share(before.max_utilization)} -> {_share(plan.max_utilization)}",
            "Bounds broken": f"{before.bounds_broken} -> 0",
            "Traffic lost": f"{format_rate(before.lost_bps)} -> 0" if before.lost_bps else None,
            "Traffic moved": f"{moved}, in {plan.moved_demands} of {count(len(plan.demands), 'demand')}",
        }
    )
    if not top:
        return
    typer.echo()
    print_table(sorted(plan.links, key=_fullness, reverse=True)[:top], _LINK_COLUMNS)
    _print_demands(sorted(plan.demands, key=lambda demand: -demand.moved_bps), top)


def print_splits(found: SplitsInForce, top: int) -> None:
    since = f", since {utc(found.applied_at)}" if found.applied_at else ""
    print_facts(
        {
            "In force": _origin(found.plan) + since,
            "State": "sound" if found.ok else f"BROKEN: {count(found.violation_count, 'violation')}",
            "Objective": _delay(found.objective),
            "Fullest link": _share(found.max_utilization),
            "Bounds broken": found.bounds_broken or None,
            "Traffic lost": format_rate(found.lost_bps) if found.lost_bps else None,
        }
    )
    for violation in found.violations[:top]:
        typer.echo(f"  {violation.kind}: {violation.detail}")
    _print_demands(sorted(found.demands, key=lambda demand: (demand.ok, -demand.rate_bps)), top)
    warn(found.warnings)


def _print_demands(demands: Sequence[PlannedDemand | RoutedDemand], top: int) -> None:
    """A row for each split, with the demand named on its first."""
    rows: list[Any] = [
        (None if at else demand, split) for demand in demands[:top] for at, split in enumerate(demand.splits)
    ]
    if not rows:
        return
    columns: Columns[Any] = {
        "Demand": lambda row: row[0].id if row[0] else "",
        Number("Bound"): lambda row: row[0].max_delay_ms and _delay(row[0].max_delay_ms) if row[0] else "",
        Number("Weight"): lambda row: _share(row[1].weight),
        Spare("Rate"): lambda row: format_rate(row[1].rate_bps),
        Number("Delay"): lambda row: _delay(row[1].delay_ms),
    }
    if any(getattr(split, "multiplier", 0) for _, split in rows):
        columns = {**columns, Spare("Multiplier"): lambda row: f"{row[1].multiplier:.3g}"}
    typer.echo()
    print_table(rows, {**columns, "Links": lambda row: " ".join(row[1].links)})
    if len(demands) > top:
        typer.echo(f"And {count(len(demands) - top, 'more demand')}; see --top or --json.")


def _fullness(link: PlannedLink) -> float:
    return max(
        float("inf") if share is None else share for share in (link.utilization, link.utilization_before)
    )


def _origin(plan_id: str | None) -> str:
    return "the IGP's shortest paths" if plan_id is None else f"plan {plan_id}"


def _delay(ms: float | None) -> str:
    return "unbounded" if ms is None else format_duration(float(f"{ms:.5g}"))


def _share(share: float | None) -> str:
    return "no room" if share is None else f"{share:.1%}"

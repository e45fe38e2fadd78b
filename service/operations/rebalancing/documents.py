"""Plans and splits as they are on the wire, which is also how a job's result is stored. No I/O."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from service.model.demand import Demand, Problem
from service.model.plan import Evaluation, Plan, PlannedSplit, PlanViolation, Split, Splits, moved_traffic
from service.operations.rebalancing.in_force import Assessment, slowest

Json = dict[str, Any]

_MOST_VIOLATIONS = 1000


def plan_document(
    problem: Problem, plan: Plan, before: Assessment, plan_before: str | None
) -> tuple[Json, Json]:
    """The figures that sum a plan up, and its long lists."""
    moved = moved_traffic(before.splits, plan.splits)
    summary = {
        "algorithm": plan.algorithm,
        "objective": _ms(plan.objective),
        "lower_bound": _ms(plan.lower_bound),
        "gap": _finite(min(plan.gap, 1)),
        "optimal": bool(plan.optimal),
        "timed_out": bool(plan.timed_out),
        "max_utilization": plan.evaluation.max_utilization,
        "before": _assessment(before, plan_before),
        "total_bps": sum(demand.rate for demand in problem.demands),
        "moved_bps": sum(moved.values()),
        "moved_demands": sum(map(bool, moved.values())),
    }
    demands = [
        {
            **_demand(demand),
            "splits": _planned(demand, plan.splits[demand.id]),
            "unused_paths": _planned(demand, plan.unused.get(demand.id, ())),
            "delay_before_ms": _ms(slowest(before, demand)),
            "moved_bps": moved[demand.id],
        }
        for demand in problem.demands
    ]
    links = [
        {**link, "load_before_bps": old["load_bps"], "utilization_before": old["utilization"]}
        for link, old in zip(
            _links(problem, plan.evaluation), _links(problem, before.evaluation), strict=True
        )
    ]
    history = [
        {
            "round": int(number),
            "objective": _ms(value),
            "lower_bound": _ms(bound),
            "excess_ms": _ms(excess),
            "multipliers": [
                {"demand": demand, "links": list(path), "multiplier": price} for demand, path, price in priced
            ],
        }
        for number, value, bound, excess, priced in plan.history
    ]
    return summary, {"demands": demands, "links": links, "history": history}


def splits_document(
    problem: Problem, now: Assessment, plan_id: str | None, planned: Splits, shown: Sequence[Demand]
) -> Json:
    faulty = {violation.demand for violation in now.violations}
    demands = [
        {
            **_demand(demand),
            "routing": "plan" if demand.id in planned else "igp",
            "ok": demand.id not in faulty and slowest(now, demand) < math.inf,
            "splits": [
                _split(demand, split, delay)
                for split, delay in zip(now.splits[demand.id], now.evaluation.delays[demand.id], strict=True)
            ],
        }
        for demand in shown
    ]
    return {
        **_assessment(now, plan_id),
        "ok": not now.violations,
        **violations(now.violations),
        "demands": demands,
        "links": _links(problem, now.evaluation),
    }


def violations(found: Sequence[PlanViolation]) -> Json:
    """Full links come first: they are the cause of most that follows."""
    first = sorted(found, key=lambda each: each.kind != "link_full")[:_MOST_VIOLATIONS]
    return {"violation_count": len(found), "violations": list(map(asdict, first))}


def _assessment(assessment: Assessment, plan_id: str | None) -> Json:
    return {
        "plan": plan_id,
        "objective": None if assessment.lost else _ms(assessment.evaluation.objective),
        "max_utilization": _finite(assessment.evaluation.max_utilization),
        "bounds_broken": len({each.demand for each in assessment.violations if each.kind == "bound_broken"}),
        "lost_bps": assessment.lost,
    }


def _demand(demand: Demand) -> Json:
    return {
        "id": demand.id,
        "source": demand.source,
        "destination": demand.destination,
        "rate_bps": demand.rate,
        "max_delay_ms": None if demand.max_delay is None else _ms(demand.max_delay),
    }


def _split(demand: Demand, split: Split, delay: float) -> Json:
    rate = int(split.rate)
    return {"links": split.links, "rate_bps": rate, "weight": rate / demand.rate, "delay_ms": _ms(delay)}


def _planned(demand: Demand, splits: Sequence[PlannedSplit]) -> list[Json]:
    return [{**_split(demand, split, split.delay), "multiplier": float(split.multiplier)} for split in splits]


def _links(problem: Problem, evaluation: Evaluation) -> list[Json]:
    topology = problem.topology
    return [
        {
            "id": link.id,
            "available_bps": problem.capacity[topology.link_index[link.id]],
            "load_bps": int(evaluation.loads[link.id]),
            "utilization": _finite(evaluation.utilization[link.id]),
        }
        for link in topology.listed_links
    ]


def _ms(seconds: float) -> float | None:
    return _finite(float(f"{seconds * 1000:.15g}"))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

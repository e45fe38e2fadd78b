"""What the splits in force do to the present demands on the present network. No I/O.

Routers hold weights, so a demand whose rate has changed is spread in the plan's proportions. One that
the plan does not know follows the IGP.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from service.model.demand import DelayModel, Demand, Mm1, Problem, Quadratic
from service.model.plan import Evaluation, PlanViolation, Split, Splits, whole_rates
from service.model.plan_baseline import igp_splits
from service.model.plan_checker import evaluate


class Assessment(NamedTuple):
    splits: Splits
    evaluation: Evaluation
    violations: list[PlanViolation]
    lost: int
    """Bit/s without a route, or on a path that is broken or down."""


def delay_model(fields: Mapping[str, Any]) -> DelayModel:
    """From its form on the wire. A link that is newer than the model takes the largest coefficient."""
    if fields["kind"] == "mm1":
        return Mm1(8 * fields["mean_packet_bytes"])
    coefficients, default = fields["coefficients"], fields["default_coefficient"]
    return Quadratic(coefficients, max(coefficients.values(), default=0) if default is None else default)


def assess(problem: Problem, planned: Splits) -> Assessment:
    """`planned` is empty while no plan is in force."""
    splits = igp_splits(problem.topology, [each for each in problem.demands if each.id not in planned])
    unlisted: list[PlanViolation] = []
    for demand in problem.demands:
        if demand.id in planned:
            splits[demand.id] = _resized(planned[demand.id], demand.rate)
            unlisted += _unlisted(demand, splits[demand.id])
    evaluation = evaluate(problem, splits, new=False)
    dead = {
        (each.demand, each.path)
        for each in evaluation.violations
        if each.kind in ("broken_path", "link_down")
    }
    arriving = (
        split.rate for name, own in splits.items() for split in own if (name, split.links) not in dead
    )
    lost = sum(demand.rate for demand in problem.demands) - sum(arriving)
    return Assessment(splits, evaluation, [*evaluation.violations, *unlisted], lost)


def slowest(assessment: Assessment, demand: Demand) -> float:
    return max(assessment.evaluation.delays[demand.id], default=math.inf)


def differences(demands: Sequence[Demand], planned: Splits) -> Iterator[str]:
    rates = {name: sum(split.rate for split in own) for name, own in planned.items()}
    added = [demand.id for demand in demands if demand.id not in rates]
    resized = [demand.id for demand in demands if rates.get(demand.id, demand.rate) != demand.rate]
    removed = sorted(rates.keys() - {demand.id for demand in demands})
    for names, what in (
        (added, "newer than the plan, which follow the IGP"),
        (resized, "whose rate has changed, which keep the plan's weights"),
        (removed, "of the plan that no longer exist"),
    ):
        if names:
            yield f"demands {what}: {names[0]!r}" + (f" and {len(names) - 1} more" if names[1:] else "")


def _resized(splits: Sequence[Split], rate: int) -> tuple[Split, ...]:
    weights = [split.rate for split in splits]
    if sum(weights) == rate:
        return tuple(splits)
    parts = zip(splits, whole_rates(rate, weights), strict=True)
    return tuple(Split(split.links, part) for split, part in parts if part)


def _unlisted(demand: Demand, splits: Sequence[Split]) -> Iterator[PlanViolation]:
    """The checker lets splits in force stray from a demand's paths, as the IGP's do. A plan's may not."""
    for split in splits:
        if demand.paths and split.links not in demand.paths:
            detail = f"demand {demand.id!r} no longer lists the path {', '.join(split.links)}"
            yield PlanViolation("unlisted_path", detail, demand.id, path=split.links)

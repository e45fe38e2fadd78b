"""From a search's fractions to a checked plan: few splits, none negligible, and whole bit/s."""

from dataclasses import replace
from time import monotonic

import numpy as np
from scipy.sparse import diags_array

from service.model.demand import Options
from service.model.errors import Refusal
from service.model.plan import Plan, PlannedSplit, Split, whole_rates
from service.model.plan_checker import evaluate
from service.solvers.balancing.instance import IndexedProblem, Mask
from service.solvers.balancing.master import Choices, MasterOptions, optimise
from service.solvers.balancing.packing import pack
from service.solvers.balancing.paths import NoSplits, ProposedSplits
from service.solvers.balancing.point import Point

_GRACE = 10.0
"""Seconds that finishing may take even when the search has used all of the time."""
_MARGINS = (1e-7, 1e-5, 1e-3, 1e-1)
"""Shares of a bound kept in hand for rounding. The wide ones are for rates of a few bit/s."""


def finish(instance: IndexedProblem, proposal: ProposedSplits, options: Options, deadline: float) -> Plan:
    """Raises `NoSplits`, or the `Refusal` `too_few_paths` if only the cap on paths is in the way."""
    deadline = max(deadline, monotonic() + _GRACE)
    ideal = Point(instance, proposal.paths, proposal.rates, proposal.multipliers)
    vertex = _fewest_splits(ideal, deadline)

    def tidied(point: Point, min_share: float) -> Plan | None:
        """The point as it is if that costs next to nothing, or else the optimum on its paths."""
        plan = _checked(point, proposal, options)
        if plan and plan.objective <= ideal.objective * (1 + options.target_gap / 10):
            return plan
        floor = min(min_share * 1.001, 0.999 / point.count(point.used).max(initial=1))
        for margin in _MARGINS:
            terms = MasterOptions(point.used, point.held, 1e4, ideal.objective or 1e-3, margin, floor=floor)
            if (solved := optimise(point, terms, deadline)) is None:
                break
            if again := _checked(solved, proposal, options):
                return _better(plan, replace(again, reoptimized=True))
        return plan

    for min_share in dict.fromkeys((options.min_share, 0)):
        kept = _largest(vertex, min_share, options.max_paths)
        capped = (kept != _largest(vertex, min_share, None)).any()
        plan = tidied(vertex.only(kept), min_share)
        if capped and not (plan and plan.objective <= ideal.objective * (1 + options.target_gap)):
            plan = _better(plan, tidied(pack(vertex.only(kept), ideal, deadline), min_share))
        if plan:
            return plan
    if capped and ideal.sound:
        needed = int(vertex.count(vertex.used).max())
        detail = (
            f"no sound splits were found with max_paths at {options.max_paths}, though some may exist;"
            f" raising it to {needed} would work"
        )
        raise Refusal("too_few_paths", detail, proven=False, paths_needed=needed)
    raise NoSplits


def _better(one: Plan | None, other: Plan | None) -> Plan | None:
    return min(filter(None, (one, other)), key=lambda plan: plan.objective, default=None)


def _fewest_splits(point: Point, deadline: float) -> Point:
    """Many splits give the same loads. A vertex of them has at most one extra path for each link."""
    from scipy.optimize import linprog

    choices = Choices(point, point.used)
    if choices.totals.shape[0] < 2:
        return point
    shares = point.shares[choices.columns]
    loads = choices.usage @ shares
    result = linprog(
        -shares,
        A_ub=diags_array(1 / loads) @ choices.usage,
        b_ub=np.ones(len(loads)),
        A_eq=choices.totals,
        b_eq=np.ones(choices.totals.shape[0]),
        options={"time_limit": (deadline - monotonic()) / 2},
    )
    if not result.success:
        return point
    rates = choices.spread(np.where(result.x > 1e-9, result.x, 0))
    return Point(point.instance, point.paths, rates, point.multipliers)


def _largest(point: Point, min_share: float, cap: int | None) -> Mask:
    """Each demand's largest split, and its next ones that are not negligible, up to the cap."""
    owner, shares = point.paths.owner, point.shares
    order = np.lexsort((-shares, owner))
    rank = np.empty(len(order), dtype=int)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    large: Mask = (rank == 0) | ((shares >= min_share) & (rank < (cap or len(order))))
    return point.used & large


def _checked(point: Point, proposal: ProposedSplits, options: Options) -> Plan | None:
    """The point in whole bit/s, if the checker finds nothing wrong with that."""
    if not point.fits:
        return None
    instance, paths = point.instance, point.paths
    ids = [link.id for link in instance.problem.topology.links]
    fractions, multipliers = point.rates.tolist(), point.multipliers.tolist()
    held: dict[int, list[int]] = {}
    for path in np.flatnonzero(point.held).tolist():
        held.setdefault(paths.owner.item(path), []).append(path)
    numbers: dict[str, list[int]] = {}
    splits: dict[str, list[Split]] = {}
    for index, own in held.items():
        demand = instance.demands[index]
        own.sort(key=fractions.__getitem__, reverse=True)
        rates = [demand.rate] * len(own)
        if demand.rate and len(own) > 1:
            rates = whole_rates(demand.rate, [fractions[path] for path in own])
        kept = [
            (path, rate)
            for path, rate in zip(own, rates, strict=True)
            if rate or instance.always_bound[index]
        ]
        numbers[demand.id] = [path for path, _ in kept]
        splits[demand.id] = [
            Split(tuple([ids[link] for link in paths.routes[path]]), rate) for path, rate in kept
        ]
    evaluation = evaluate(instance.problem, splits)
    if evaluation.violations:
        return None
    used: dict[str, tuple[PlannedSplit, ...]] = {demand.id: () for demand in instance.problem.demands}
    unused: dict[str, tuple[PlannedSplit, ...]] = {}
    for name, own in numbers.items():
        for path, split, delay in zip(own, splits[name], evaluation.delays[name], strict=True):
            side = used if split.rate else unused
            side[name] = (
                *side.get(name, ()),
                PlannedSplit(split.links, split.rate, delay, multipliers[path]),
            )
    delays = {name: tuple(split.delay for split in own) for name, own in used.items()}
    lower = min(proposal.lower_bound, evaluation.objective)
    optimal = lower >= evaluation.objective * (1 - options.target_gap)
    evaluation = replace(evaluation, delays=delays)
    return Plan(
        options.algorithm, used, unused, evaluation, lower, optimal, proposal.timed_out, proposal.history
    )

"""Looser bounds, or less traffic, that would work. A rebalance has succeeded with each one returned."""

from collections.abc import Iterator

import numpy as np

from service.model.demand import Options, Problem
from service.model.plan import Plan
from service.model.plan_checker import path_delay
from service.solvers.balancing.diagnosis.trials import attempt, rebounded, scaled, sketch, unbounded
from service.solvers.balancing.diagnosis.wording import down, up
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.subgradient.inner import Spread

_TRIALS = 7


def working_scale(instance: IndexedProblem, options: Options, limit: float) -> float | None:
    """Close to the largest scale under `limit` at which the stated bounds hold.

    Delays fall with the traffic, so the splits of any trial, sound or not, prove some scale.
    """
    problem, low, high = instance.problem, 0.0, limit
    trial = limit * 0.995
    for _ in range(_TRIALS if np.isfinite(instance.bounds).any() else 0):
        search = sketch(scaled(problem, trial))
        low = max(low, trial * _headroom(search.spread))
        high = high if low >= trial else trial
        if low >= 0.98 * high:
            break
        trial = (low + high) / 2 if low > high / 4 else max(high / 4, (low * high) ** 0.5)
    found = min(low, limit) if np.isfinite(instance.bounds).any() else limit
    for failures, caution in enumerate((0.99, 0.95, 0.8, 0.5, 0.1) if found else ()):
        scale = down(found * caution)
        if isinstance(attempt(scaled(problem, scale), options, failures), Plan):
            return scale
    return None


def _headroom(spread: Spread) -> float:
    """The largest factor on these splits that keeps them sound."""
    instance = spread.instance
    held = (spread.rates > 0) | instance.always_bound[spread.paths.owner]
    rows, bounds = spread.paths.matrix[np.flatnonzero(held)], spread.bounds[held]
    low, high = 0.0, 1 / (spread.load / instance.capacity).max()
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if (rows @ instance.delay(middle * spread.load) <= bounds).all() else (low, middle)
        )
    return low


def working_bounds(problem: Problem, options: Options, closest: Spread) -> dict[str, float]:
    """New bounds in ms, to be taken together, for the demands that `closest` leaves late, or none."""
    stated = {demand.id: demand.max_delay for demand in problem.demands if demand.max_delay is not None}
    for failures, delays in enumerate(_candidates(problem, options, closest)):
        worst_first = sorted(delays, key=lambda name: stated[name] / delays[name])
        needed = {name: up(delays[name] * 1e3) for name in worst_first}
        eased = rebounded(problem, {name: bound / 1e3 for name, bound in needed.items()})
        if needed and isinstance(attempt(eased, options, failures), Plan):
            return needed
    return {}


def _candidates(problem: Problem, options: Options, closest: Spread) -> Iterator[dict[str, float]]:
    """Ever looser. The last are the delays of the plan that ignores all bounds."""
    stated = {demand.id: demand.max_delay or np.inf for demand in problem.demands}
    if closest.curves.covers(closest.load):
        ids = [demand.id for demand in closest.instance.demands]
        reached = dict(zip(ids, closest.slowest().tolist(), strict=True))
        yield {name: delay * 1.001 for name, delay in reached.items() if delay > stated[name]}
        for room in (1.01, 1.05):
            yield {name: delay * room for name, delay in reached.items() if delay * 1.001 > stated[name]}
    if isinstance(plan := attempt(unbounded(problem), options, 3, until_sound=False), Plan):
        reached = {}
        for demand in problem.demands:
            listed = demand.paths if problem.bound_unused_paths else ()
            held = [split.links for split in plan.splits[demand.id]]
            held += [path for path in listed if all(map(problem.is_open, path))]
            reached[demand.id] = max(
                (path_delay(plan.evaluation.link_delays, path) for path in held), default=0
            )
        yield {name: delay * 1.01 for name, delay in reached.items() if delay * 1.01 > stated[name]}

"""A local search for the case that is not convex: only the paths that carry traffic are bound.

Each round solves the convex problem in which the paths in use are bound. Then it frees those that emptied,
brings in paths that pay and are on time at the present loads, and empties the late ones that can be spared.
From a sound point, such a round can only gain. Where none gains, it tries doing without the paths whose
bounds cost the most.
"""

from dataclasses import replace

import numpy as np

from service.model.plan_baseline import igp_splits
from service.solvers.balancing.convex.pricing import cheapest, fastest
from service.solvers.balancing.convex.relaxation import FIRST_PENALTY, LAST_PENALTY
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import Mask
from service.solvers.balancing.master import MasterOptions, optimise
from service.solvers.balancing.point import Point

_MOST_ROUNDS = 60
_MOST_STALLS = 6
_MOST_TRIALS = 3
_MOST_RESTARTS = 6
_WIDE_GAP = 0.01


def repair(search: ConvexSearch, relaxed: Point) -> None:
    """Start from the relaxation's optimum, and from elsewhere too if that ends badly."""
    _descend(search, relaxed)
    if not search.over and search.lower < search.upper * (1 - _WIDE_GAP):
        search.record(routed := as_the_igp_routes(search, relaxed))
        if routed.fits:
            _descend(search, routed)


def retry(search: ConvexSearch, relaxed: Point) -> None:
    """Seeded restarts, for as long as nothing sound is known."""
    for attempt in range(_MOST_RESTARTS):
        if search.best is None:
            _descend(search, relaxed, np.random.default_rng(attempt))


def as_the_igp_routes(search: ConvexSearch, point: Point) -> Point:
    """Bounds are often set by what the network does today. Demands that cannot follow it stay as they are."""
    instance, paths = search.instance, search.paths
    topology = instance.problem.topology
    splits = igp_splits(topology, instance.demands)
    found, amounts = [], []
    for index, demand in enumerate(instance.demands):
        routes = [tuple(topology.link_index[link] for link in split.links) for split in splits[demand.id]]
        if all(
            instance.open[list(r)].all() and (instance.free[index] or r in instance.listed[index])
            for r in routes
        ):
            found += [(index, route) for route in routes]
            amounts += [split.rate for split in splits[demand.id]]
    numbers = paths.add(found)
    rates = np.where(np.isin(paths.owner, paths.owner[numbers]), 0, point.rates)
    rates[numbers] = amounts
    return Point(instance, paths, rates)


def _descend(search: ConvexSearch, point: Point, rng: np.random.Generator | None = None) -> None:
    """With `rng`, a late demand is sent to a path that is only roughly its fastest."""
    instance, paths = search.instance, search.paths
    penalty, scale = FIRST_PENALTY, point.objective or 1e-3
    shunned_before = np.zeros(0, dtype=int)
    stalls = trials = 0
    least_excess, stuck = np.inf, False
    for number in range(_MOST_ROUNDS):
        if search.over:
            return
        offers = cheapest(instance, paths, point.prices, point.link_delays)
        troubled = np.unique(paths.owner[point.late])
        delays = point.link_delays
        if rng and number % 3 == 1:
            delays = instance.delay(point.load * rng.uniform(0, 1, instance.link_count))
        quickest = search.mask(fastest(instance, paths, delays, troubled))
        on_time = np.isfinite(offers.cost)
        fresh = search.paying(point, point.used, offers.path[on_time])
        fresh |= quickest | search.mask(offers.path[troubled[on_time[troubled]]])
        shunned_before = paths.padded(shunned_before)
        # The first round binds the late paths, which is often all that it takes.
        shunned = point.late & point.used & ~quickest & (number > 0) & (shunned_before % 3 < 2)
        if point.sound and (stuck or not fresh.any()):
            shunned, spares = _costly(search, point, shunned_before == 0)
            fresh |= spares
            trials += 1
            if trials > _MOST_TRIALS or not shunned.any():
                return
        shunned_before += shunned | (point.late & (shunned_before % 3 == 2))
        active = paths.padded(point.used) | paths.padded(fresh)
        always = instance.always_bound[paths.owner]
        terms = MasterOptions(active, (active & ~shunned) | always, penalty, scale, shunned=shunned & ~always)
        solved = optimise(point, terms, search.deadline)
        if solved is None or not solved.fits:
            return
        stuck = solved.objective > search.upper * (1 - search.target_gap / 4)
        # Multipliers that answer to fines on shunned paths are not those of the problem.
        point = replace(solved, given_multipliers=None) if (shunned & solved.used).any() else solved
        search.record(point)
        if not point.sound:
            excess = float((point.stretch[point.late] - 1).sum())
            stalls += excess > 0.9 * least_excess
            if stalls > _MOST_STALLS:
                return
            least_excess, penalty = min(least_excess, excess), min(3 * penalty, LAST_PENALTY)


def _costly(search: ConvexSearch, point: Point, untried: Mask) -> tuple[Mask, Mask]:
    """The paths whose bounds seem to cost more than moving their traffic would, and where it would go."""
    instance, paths, owner = search.instance, search.paths, search.paths.owner
    binding = point.used & (point.multipliers > 0) & ~instance.always_bound[owner]
    costs = paths.matrix @ point.prices
    spare = np.where(~binding & (point.stretch <= 1), costs, np.inf)
    best = paths.least(spare)[owner]
    worth = point.multipliers * np.where(binding, instance.bounds[owner], 0)
    costly = binding & untried & (worth > search.target_gap * point.objective)
    costly &= point.rates * (np.where(costly, spare[best], 0) - costs) < worth / 10
    return costly, search.mask(best[costly])

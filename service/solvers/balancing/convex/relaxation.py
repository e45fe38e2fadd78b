"""Column generation on a convex relaxation, which gives the lower bound.

It keeps out the paths that break their bound even on idle links, and binds those that every sound plan must
keep on time. Without bounds, or with every path bound, it is the problem itself.
"""

import numpy as np

from service.model.delay import TOLERANCE
from service.solvers.balancing.convex.certificate import lower_bound
from service.solvers.balancing.convex.labels import settle
from service.solvers.balancing.convex.pricing import cheapest
from service.solvers.balancing.convex.room import make_room
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import Mask
from service.solvers.balancing.master import MasterOptions, optimise
from service.solvers.balancing.paths import NoSplits
from service.solvers.balancing.point import NEARLY, Point

FIRST_PENALTY, LAST_PENALTY = 10.0, 1e7
_PATIENCE = 2
"""Rounds for which an empty path stays in the master."""
_MOST_ROUNDS = 200


def admissible(search: ConvexSearch) -> Mask:
    instance, paths = search.instance, search.paths
    on_time: Mask = paths.matrix @ instance.idle <= instance.bounds[paths.owner] * (1 + TOLERANCE)
    return on_time


def relax(
    search: ConvexSearch, point: Point, allowed: Mask | None = None, bound: Mask | None = None
) -> tuple[Point | None, float]:
    """The last point that fits, if any, and a lower bound, which is infinite where no splits are sound.

    With `allowed`, no other paths are used or sought, and the bound is only for those, with `bound` on time.
    """
    instance, paths = search.instance, search.paths
    choice = admissible(search) if allowed is None else allowed
    closed = ~instance.free[paths.owner] | (allowed is not None)
    sole = closed & choice & (point.count(choice) == 1)
    if ((sole * instance.rates[paths.owner]) @ paths.matrix >= instance.capacity).any():
        return None, np.inf
    forced = instance.always_bound[paths.owner] | sole
    forced = forced if bound is None else forced | bound
    lower, penalty, made_room = search.lower, FIRST_PENALTY, False
    lease = _PATIENCE * (choice & (closed | point.used))
    for _ in range(_MOST_ROUNDS):
        scale = _scale(point, lower)
        solved = optimise(
            point, MasterOptions(lease > 0, paths.padded(forced), penalty, scale), search.deadline
        )
        if solved is None or not solved.fits:
            if made_room or search.timed_out:
                break
            try:
                point, made_room = make_room(search, point, lease > 0, allowed), True
            except NoSplits as failure:
                return None, np.inf if failure.proven else lower
            search.record(point)
            lease = _PATIENCE * point.used
            continue
        gained, point = solved.objective < point.objective * (1 - 1e-7), solved
        offers = cheapest(instance, paths, point.prices, instance.idle, allowed)
        if allowed is None and not (gained and search.paying(point, lease > 0, offers.path).any()):
            offers = settle(search, point.prices, offers)
        lower = max(lower, lower_bound(point, offers.floor))
        if allowed is None:
            search.lower = lower
        search.record(point)
        late = (paths.padded(forced) & (point.stretch > 1 + NEARLY)).any()
        if search.close(lower, search.upper if late else min(search.upper, point.objective)):
            break
        fresh = search.paying(point, lease > 0, offers.path)
        if late and penalty < LAST_PENALTY:
            penalty *= 10
        elif not fresh.any() and 0.1 <= scale / _scale(point, lower) <= 10:
            break
        lease = np.where(point.used | fresh, _PATIENCE, paths.padded(lease) - (gained and allowed is None))
    return point if point.fits else None, lower


def _scale(point: Point, lower: float) -> float:
    """The objective, unless links that are nearly full put that far above the optimum."""
    return (min(point.objective, 10 * lower or np.inf) if point.fits else lower) or 1e-3

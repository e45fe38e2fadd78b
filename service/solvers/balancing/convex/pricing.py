"""For each demand, the cheapest path that meets its bound, and a floor under the cost of every such path.

That is a constrained shortest path. Where the cheapest path is too slow, its delay is priced in at a ladder
of rates θ. Each rung is one batch of Dijkstra runs, and proves  cost ≥ distance(price + θ·delay) − θ·bound.
"""

from typing import NamedTuple

import numpy as np

from service.model.delay import TOLERANCE
from service.solvers.balancing.instance import Floats, IndexedProblem, Ints, Mask
from service.solvers.balancing.paths import Paths
from service.solvers.balancing.shortest import Trees

_LADDER = (1 / 16, 1 / 4, 1, 4, 16, 256)
_BETTER = 1 - 1e-9


class Offers(NamedTuple):
    """By demand. Where no path was found, `path` is one that is too slow and `cost` is infinite."""

    path: Ints
    cost: Floats
    floor: Floats


def cheapest(
    instance: IndexedProblem, paths: Paths, prices: Floats, delays: Floats, allowed: Mask | None = None
) -> Offers:
    """Every demand must have a path already. With `allowed`, look only among those paths."""
    bounds = instance.bounds * (1 + TOLERANCE)

    def known() -> tuple[Ints, Floats]:
        on_time = paths.matrix @ delays <= bounds[paths.owner]
        costs = np.where(on_time if allowed is None else on_time & allowed, paths.matrix @ prices, np.inf)
        best = paths.least(costs)
        return best, costs[best]

    best, cost = known()
    if allowed is not None or not instance.free.any():
        return Offers(best, cost, cost)
    floor = np.where(instance.free, 0, cost)
    seeking, rate = np.flatnonzero(instance.free), 0.0
    for rung in (0, *_LADDER):
        trees = Trees(instance, prices + rung * rate * delays, seeking)
        charge = rung * rate * bounds[seeking] if rung else 0
        floor[seeking] = np.maximum(floor[seeking], trees.distance[seeking] - charge)
        seeking = seeking[floor[seeking] < cost[seeking] * _BETTER]
        found = paths.add(trees.paths(seeking))
        best, cost = known()
        # A higher rung finds only dearer paths, so those who have one on time can stop.
        seeking = seeking[paths.matrix[found] @ delays > bounds[seeking]]
        if not len(seeking):
            break
        if not rung:
            dearest = np.where(np.isfinite(cost[seeking]), cost[seeking], floor[seeking])
            rate = float(np.mean(dearest / bounds[seeking])) or 1.0
    return Offers(best, cost, np.minimum(floor, cost))


def fastest(instance: IndexedProblem, paths: Paths, delays: Floats, demands: Ints) -> Ints:
    """The fastest path of each of `demands`. Each must have a path, and every other demand a known one."""
    if len(free := demands[instance.free[demands]]):
        paths.add(Trees(instance, delays, free).paths(free))
    return paths.least(paths.matrix @ delays)[demands]

"""Cheap sweeps of gradient projection (Bertsekas and Gallager), so that the master starts near its answer.

Demands move one at a time, each by a Newton step from a dearer path to its cheapest. Past a knee, a link's
price goes on as a straight line, so the sweeps can start from overloaded links. The knee closes in on the
capacity as they go.
"""

import numpy as np

from service.solvers.balancing.convex.certificate import lower_bound
from service.solvers.balancing.convex.pricing import cheapest
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import Floats, IndexedProblem, Route
from service.solvers.balancing.point import Point

_SWEEPS = 14
_FIRST_KNEE, _SHRINK = 0.1, 0.75
"""As a share of the capacity that is left at the knee."""


def seed(search: ConvexSearch, point: Point) -> Point:
    instance, paths = search.instance, search.paths
    for sweep in range(_SWEEPS):
        links = _Links(instance, point.load, _FIRST_KNEE * _SHRINK**sweep)
        point = Point(instance, paths, point.rates, None, np.array(links.price))
        offers = cheapest(instance, paths, point.prices, instance.idle)
        search.lower = max(search.lower, lower_bound(point, offers.floor))
        search.record(point)
        if search.over:
            break
        dearer = point.used & (paths.matrix @ point.prices > offers.cost[paths.owner] * (1 + 1e-6))
        rates = point.rates
        movers = np.random.default_rng(sweep).permutation(np.flatnonzero(dearer))
        for path, target in zip(movers.tolist(), offers.path[paths.owner[movers]].tolist(), strict=True):
            if step := links.shift(paths.routes[path], paths.routes[target], rates.item(path)):
                rates[path] -= step
                rates[target] += step
        point = Point(instance, paths, rates)
    return point


class _Links:
    """Plain lists, which beat arrays on a dozen links. A price is  offset + weight/room²."""

    def __init__(self, instance: IndexedProblem, load: Floats, knee: float) -> None:
        capacity = instance.capacity
        self.offset: list[float] = ((instance.cost_u - instance.cost_z) / capacity).tolist()
        self.weight: list[float] = (instance.cost_z * capacity).tolist()
        self.knee: list[float] = (knee * capacity).tolist()
        self.room: list[float] = (capacity - load).tolist()
        self.price, self.slope = [0.0] * len(load), [0.0] * len(load)
        self._add(set(range(len(load))), 0)

    def _add(self, links: set[int], rate: float) -> None:
        for link in links:
            room = self.room[link] = self.room[link] - rate
            bent = room if room > self.knee[link] else self.knee[link]
            height = self.weight[link] / (bent * bent)
            slope = self.slope[link] = 2 * height / bent
            price = self.offset[link] + height + slope * (bent - room)
            self.price[link] = price if price > 0 else 0.0

    def shift(self, old: Route, new: Route, most: float) -> float:
        """Move what pays, and return how much that was."""
        leaving, joining = set(old).difference(new), set(new).difference(old)
        gain = slope = 0.0
        for link in leaving:
            gain += self.price[link]
            slope += self.slope[link]
        for link in joining:
            gain -= self.price[link]
            slope += self.slope[link]
            # The slope here says little about a link with half the room.
            if self.room[link] > self.knee[link] and self.room[link] < 2 * most:
                most = min(most, max(self.room[link] / 2, self.knee[link]))
        if gain <= 0:
            return 0.0
        step = most if gain >= most * slope else gain / slope
        self._add(leaving, -step)
        self._add(joining, step)
        return step

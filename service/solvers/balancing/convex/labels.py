"""Exact constrained shortest paths, for the demands whose price the ladder leaves open.

An A* search from the destination, in order of cost, keeps a label only if it is faster than all that came to
its node before. The worst case is exponential, so a budget of labels ends it with a floor instead.
"""

import heapq
from time import monotonic

import numpy as np

from service.model.delay import TOLERANCE
from service.solvers.balancing.convex.pricing import Offers, cheapest
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import Floats, Route
from service.solvers.balancing.shortest import Trees

_MOST_LABELS = 20_000

Arriving = list[list[tuple[int, int, float, float]]]
"""For each node, its incoming links: number, tail, price and delay."""


def settle(search: ConvexSearch, prices: Floats, offers: Offers) -> Offers:
    """The offers at idle delays, with the room between each floor and its cost closed."""
    instance, paths = search.instance, search.paths
    doubt = instance.rates * (offers.cost - offers.floor)
    demands = np.flatnonzero(doubt > 1e-9 * (instance.rates @ offers.cost))
    if not len(demands):
        return offers
    arriving: Arriving = [[] for _ in range(instance.node_count)]
    for link in np.flatnonzero(instance.open).tolist():
        hop = (link, instance.tails.item(link), prices.item(link), instance.idle.item(link))
        arriving[instance.heads[link]].append(hop)
    by_price, by_delay = Trees(instance, prices, demands), Trees(instance, instance.idle, demands)
    floor, found = offers.floor.copy(), []
    for demand in demands.tolist():
        if monotonic() > search.deadline:
            break
        ends = instance.sources.item(demand), instance.destinations.item(demand)
        spare = instance.bounds[demand] * (1 + TOLERANCE) - by_delay.reach(demand)
        least, route = _search(
            arriving, *ends, by_price.reach(demand).tolist(), spare.tolist(), offers.cost[demand]
        )
        floor[demand] = max(floor[demand], least)
        if route:
            found.append((demand, route))
    paths.add(found)
    best = cheapest(instance, paths, prices, instance.idle, np.ones(len(paths), dtype=bool))
    return best._replace(floor=np.minimum(floor, best.cost))


def _search(
    arriving: Arriving, source: int, destination: int, ahead: list[float], spare: list[float], known: float
) -> tuple[float, Route]:
    """A floor, and the path that reaches it if that costs less than `known`.

    `ahead` is the least cost from the source to each node, and `spare` the delay that may follow the node.
    """
    quickest = [np.inf] * len(arriving)
    queue: list[tuple[float, float, float, int, Route]] = [(ahead[destination], 0, 0, destination, ())]
    for _ in range(_MOST_LABELS):
        if not queue:
            break
        estimate, delay, cost, node, route = heapq.heappop(queue)
        if node == source:
            return estimate, route
        if delay < quickest[node]:
            quickest[node] = delay
            for link, tail, price, more in arriving[node]:
                if delay + more <= spare[tail] and (estimate := cost + price + ahead[tail]) < known:
                    heapq.heappush(queue, (estimate, delay + more, cost + price, tail, (link, *route)))
    return queue[0][0] if queue else known, ()

"""Branch and bound, for problems with few enough paths to list: a late path is either bound or unused."""

import heapq
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from service.model.delay import meets
from service.solvers.balancing.convex.relaxation import admissible, relax
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import IndexedProblem, Route
from service.solvers.balancing.point import Point

_MOST_PATHS = 300
_MOST_STEPS = 50_000
_MOST_NODES = 100


def branch(search: ConvexSearch, start: Point) -> None:
    """Raise the search's lower bound, and improve its best point, as far as a budget of nodes allows."""
    instance, paths = search.instance, search.paths
    if not _list_all(search):
        return
    order = count()
    everything = admissible(search)
    queue = [(search.lower, next(order), everything, np.zeros_like(everything))]
    settled = np.inf
    for _ in range(_MOST_NODES):
        if not queue or search.over:
            break
        inherited, _, allowed, bound = heapq.heappop(queue)
        point, lower = relax(search, search.best or start, allowed, bound)
        lower = max(lower, inherited)
        undecided = point.late & ~bound & ~instance.always_bound[paths.owner] if point else bound & False
        undecided &= start.count(allowed) > 1
        if point is None or not undecided.any() or search.close(lower, search.upper):
            settled = min(settled, lower)
        else:
            latest = search.mask(np.argmax(np.where(undecided, point.stretch, 0), keepdims=True))
            heapq.heappush(queue, (lower, next(order), allowed & ~latest, bound))
            heapq.heappush(queue, (lower, next(order), allowed, bound | latest))
        search.lower = min(settled, queue[0][0] if queue else np.inf)


def _list_all(search: ConvexSearch) -> bool:
    """Add every path that could meet its bound, unless there are too many."""
    instance = search.instance
    found = [(demand, route) for demand, routes in enumerate(instance.listed) for route in routes]
    walks = _walks(instance)
    for demand, route in islice(walks, _MOST_STEPS):
        if instance.heads[route[-1]] == instance.destinations[demand]:
            found.append((demand, route))
        if len(found) > _MOST_PATHS:
            break
    if len(found) > _MOST_PATHS or next(walks, None):
        return False
    search.paths.add(found)
    return True


def _walks(instance: IndexedProblem) -> Iterator[tuple[int, Route]]:
    """For the demands that list no paths, every loop-free start of one that is within the bound."""
    leaving: list[list[tuple[int, int, float]]] = [[] for _ in range(instance.node_count)]
    for link in np.flatnonzero(instance.open).tolist():
        leaving[instance.tails[link]].append((link, instance.heads.item(link), instance.idle.item(link)))
    for demand in np.flatnonzero(instance.free).tolist():
        stack: list[tuple[Route, tuple[int, ...], float]] = [((), (instance.sources.item(demand),), 0.0)]
        while stack:
            route, nodes, delay = stack.pop()
            for link, head, more in leaving[nodes[-1]]:
                if head not in nodes and meets(delay + more, instance.bounds[demand]):
                    yield demand, (*route, link)
                    if head != instance.destinations[demand]:
                        stack.append(((*route, link), (*nodes, head), delay + more))

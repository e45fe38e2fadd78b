"""The path with the most free capacity, found by bisection on the links' free capacities."""

from typing import NamedTuple

import numpy as np

from service.solvers.routing.kernel.layout import FEWEST_HOPS, Query
from service.solvers.routing.task import RoutingTask


class WidePath(NamedTuple):
    arcs: list[int]
    width: int


def fewest_hops(task: RoutingTask, query: Query, width: float) -> list[int]:
    """A path of fewest hops over the links with `width` free, or none."""
    return task.run(query._replace(goal=FEWEST_HOPS, rate=width, spare_neighbours=False)).arcs


def widest_path(task: RoutingTask, query: Query) -> WidePath | None:
    """Of the widest paths within the query's hop limit, one of fewest hops. O(log links) sweeps."""
    free = task.free()
    path = fewest_hops(task, query, 0)
    if not path:
        return None
    wider = np.unique(free)
    while len(wider := wider[wider > free[path].min()]):
        middle = len(wider) // 2
        if found := fewest_hops(task, query, wider[middle]):
            path = found
        else:
            wider = wider[:middle]
    return WidePath(path, int(free[path].min()))

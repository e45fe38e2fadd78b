"""Ordered waypoints, by searching a stack of copies of the network.

Reaching the next waypoint is the only way up to the next copy. The best way through the stack may visit a
node in two copies, which is a loop. Then one of the two visits must go, and each choice is searched in turn.
"""

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from time import perf_counter

import numpy as np

from service.solvers.routing.graph import Graph
from service.solvers.routing.kernel.layout import Query
from service.solvers.routing.workspace import NOTHING, Outcome

Search = Callable[[Query, Sequence[int]], Outcome]


class Layers:
    def __init__(self, flat: Graph, stops: list[int]) -> None:
        """`stops` are the source, the waypoints and the destination."""
        self._nodes, layers = flat.nodes, len(stops) - 1
        arcs = np.tile(flat.arcs, layers)
        layer = np.repeat(np.arange(layers), len(flat.arcs))
        arrives = arcs["head"] == np.array(stops[1:])[layer]
        arcs["reservable"][np.isin(arcs["head"], stops) & ~arrives] = -1
        arcs["tail"] += layer * flat.nodes
        arcs["head"] += np.minimum(layer + arrives, layers - 1) * flat.nodes
        order = np.argsort(arcs["head"], kind="stable")
        self._arcs_by_layer = np.argsort(order).reshape(layers, -1)
        link_ids = [flat.link_ids[link] for link in arcs["link"][order].tolist()]
        self.graph = flat.stacked(arcs[order], layers * flat.nodes, link_ids)
        self.target = (layers - 1) * flat.nodes + stops[-1]

    def arcs_of(self, links: list[int]) -> list[int]:
        arcs: list[int] = self._arcs_by_layer[:, links].ravel().tolist()
        return arcs

    def without_loops(self, search: Search, query: Query, closed: Sequence[int]) -> Outcome:
        """Branch and bound. It dives until it has some path, so that a timeout rarely leaves none."""
        stop_at, order = perf_counter() + query.budget, count()
        best, unproved = NOTHING, np.inf
        waiting: list[tuple[float, int, tuple[int, ...]]] = [(0.0, 0, ())]
        while waiting and (not waiting[0][2] or perf_counter() < stop_at):
            bound, _, shut = heapq.heappop(waiting) if best.arcs else waiting.pop()
            if bound >= best.value:
                continue
            arcs = [*closed, *(arc for node in shut for arc in self.graph.arcs_into(node))]
            outcome = search(query._replace(budget=stop_at - perf_counter()), arcs)
            bound = max(bound, outcome.bound)
            if not outcome.proved:
                unproved = min(unproved, bound)
            if outcome.value >= best.value:
                continue
            if twice := self._visited_twice(outcome.arcs):
                waiting += [(bound, next(order), (*shut, node)) for node in twice]
            else:
                best = outcome
            if best.arcs:
                heapq.heapify(waiting)
        bound = min(best.value, unproved, *(entry[0] for entry in waiting))
        return best._replace(bound=bound, proved=bound >= best.value)

    def _visited_twice(self, arcs: list[int]) -> tuple[int, ...]:
        """The two copies of the node that closes the longest loop, if there is one."""
        heads: list[int] = self.graph.arcs["head"][arcs].tolist()
        last = {head % self._nodes: head for head in heads}
        return next(
            ((head, last[head % self._nodes]) for head in heads if last[head % self._nodes] != head), ()
        )

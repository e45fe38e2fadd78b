"""Shortest paths for many demands at once: one Dijkstra for each source, over the open links."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from service.solvers.balancing.instance import Floats, IndexedProblem, Ints, Route


class Trees:
    """The lightest paths of `demands` (by default, all) under link weights of 0 or more.

    It pays no heed to listed paths. A link of infinite weight is left out, and of parallel links only the
    lightest counts. `distance` has an entry for every demand: infinite without a path, or if not asked for.
    """

    def __init__(self, instance: IndexedProblem, weights: Floats, demands: Ints | None = None) -> None:
        self._instance, size = instance, instance.node_count
        if demands is None:
            demands = np.arange(len(instance.demands))
        links = np.flatnonzero(instance.open & np.isfinite(weights))
        links = links[np.argsort(weights[links], kind="stable")]
        self._ends, first = np.unique(instance.tails[links] * size + instance.heads[links], return_index=True)
        self._links = links = links[first]
        starts = np.searchsorted(instance.tails[links], np.arange(size + 1))
        graph = csr_array((weights[links], instance.heads[links], starts), shape=(size, size))
        self._sources = np.unique(instance.sources[demands])
        self._reach, self._before = dijkstra(graph, indices=self._sources, return_predecessors=True)
        self.distance: Floats = np.full(len(instance.demands), np.inf)
        self.distance[demands] = self._reach[self._rows(demands), instance.destinations[demands]]

    def reach(self, demand: int) -> Floats:
        """The distance from this demand's source to every node."""
        row: Floats = self._reach[np.searchsorted(self._sources, self._instance.sources[demand])]
        return row

    def _rows(self, demands: Ints) -> Ints:
        return np.searchsorted(self._sources, self._instance.sources[demands])

    def paths(self, demands: Ints) -> list[tuple[int, Route]]:
        """Each of these demands with its path, as `Paths.add` takes them. Each must have one."""
        rows, at = self._rows(demands), self._instance.destinations[demands]
        steps = []
        while (going := (before := self._before[rows, at].astype(int)) >= 0).any():
            found = np.searchsorted(self._ends, np.where(going, before * self._instance.node_count + at, 0))
            steps.append(np.where(going, self._links[found], -1))
            at = np.where(going, before, at)
        if not steps:
            return []
        table = np.array(steps[::-1]).T
        blanks = (table < 0).sum(axis=1).tolist()
        return [
            (demand, tuple(row[blank:]))
            for demand, row, blank in zip(demands.tolist(), table.tolist(), blanks, strict=True)
        ]

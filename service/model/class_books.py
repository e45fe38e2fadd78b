"""The load of a ledger's `priority` links, for the checker and as arrays for the search."""

import copy
import threading
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rpds import HashTrieMap

from service.model.classes import Cells, with_shares
from service.model.network import Topology
from service.model.queues import ClassShare
from service.model.versions import ArrayVersion, with_room

CELL = np.dtype([("entry", "i4"), ("traffic_class", "i4"), ("bursts", "f8"), ("rates", "f8")])
"""The flows of one class that arrive on one link, which is -1 for those that start here."""
STRETCH = np.dtype([("first", "i4"), ("cells", "i4")])

_LEAST_WASTE_TO_CLEAR = 1 << 14


class ClassLoad(NamedTuple):
    """Immutable."""

    by_link: Mapping[str, Cells]
    stretches: NDArray[np.void]
    """For each of the topology's links, its rows of `cells`. They are sorted by entry."""
    cells: NDArray[np.void]


NO_CLASS_LOAD = ClassLoad({}, np.zeros(0, STRETCH), np.zeros(0, CELL))


class _Pool:
    """Rows that a ledger and its copies only ever append to."""

    def __init__(self) -> None:
        self.cells, self.used, self._lock = np.zeros(64, CELL), 0, threading.Lock()

    def append(self, rows: list[tuple[int, int, int, int]]) -> int:
        with self._lock:
            first, self.used = self.used, self.used + len(rows)
            self.cells = with_room(self.cells, self.used)
            self.cells[first : self.used] = rows
            return first


class ClassBooks:
    def __init__(self, links: int) -> None:
        self._by_link: HashTrieMap[str, Cells] = HashTrieMap()
        self._changed: dict[str, Cells] = {}
        self._stretches, self._pool = ArrayVersion(np.zeros(links, STRETCH)), _Pool()
        self._cells = 0
        self._view = ClassLoad(self._by_link, self._stretches.array, self._pool.cells)

    def copy(self) -> "ClassBooks":
        twin = copy.copy(self)
        twin._changed = self._changed.copy()
        return twin

    def book(self, shares: Mapping[str, ClassShare], sign: int) -> None:
        for link_id, share in shares.items():
            cells = self._changed[link_id] if link_id in self._changed else self._by_link.get(link_id, {})
            self._changed[link_id] = with_shares(cells, [share], sign)
            self._cells += len(self._changed[link_id]) - len(cells)

    def view(self, topology: Topology) -> ClassLoad:
        if not self._changed:
            return self._view
        changed, self._changed = self._changed, {}
        for link_id, cells in changed.items():
            self._by_link = self._by_link.insert(link_id, cells)
        if self._pool.used > 4 * self._cells + _LEAST_WASTE_TO_CLEAR:
            self._pool, changed = _Pool(), dict(self._by_link.items())
        index, rows, stretches = topology.link_index, list[tuple[int, int, int, int]](), {}
        for link_id, cells in changed.items():
            stretches[index[link_id]] = len(rows), len(cells)
            rows += sorted(
                (-1 if entry is None else index[entry], k, bursts, rates)
                for (entry, k), (_, bursts, rates) in cells.items()
            )
        first = self._pool.append(rows)
        self._stretches = self._stretches.edited(
            {at: (first + start, n) for at, (start, n) in stretches.items()}
        )
        self._view = ClassLoad(self._by_link, self._stretches.array, self._pool.cells)
        return self._view

"""The memory of one search, and the call into the kernel."""

import struct
from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numba
import numpy as np

from service.model.class_books import CELL, STRETCH
from service.model.snapshot import LOAD, NEIGHBOUR, SHARE, Snapshot
from service.solvers.allowance import Allowance
from service.solvers.routing.class_kernel import entry as class_entry
from service.solvers.routing.class_kernel import layout as class_layout
from service.solvers.routing.kernel import layout
from service.solvers.routing.kernel.entry import compile_for
from service.solvers.routing.kernel.layout import STATE, Array, Query

_MOST_LABELS = 2**20
_MOST_WATCHED = 1024
_MOST_SPLITS = 24
_PATHS_REMEMBERED = 2048

_read_outcome = struct.Struct("ddqq").unpack_from
_write_time = struct.Struct("d").pack_into


class Outcome(NamedTuple):
    arcs: list[int]
    """Empty if no path was found."""
    rates: list[int]
    value: float
    bound: float
    """The optimum lies between `bound` and `value`, which is the larger."""
    proved: bool
    """No path is better; or, if none was found, there is none."""
    classes: Sequence[int | None] = ()
    """As in an `Allocation`."""

    @property
    def gap(self) -> float:
        return 0.0 if self.proved else max(0.0, 1 - self.bound / self.value)


NOTHING = Outcome([], [], inf, inf, True)


class _Memory:
    """For one thread at a time. Its large arrays take up memory only as far as a search fills them."""

    _entry: Callable[..., int]

    def __init__(self, kind: np.dtype[np.void], outcome: str, arcs: int) -> None:
        """A state of this kind holds the query, and from the field `outcome` on what the kernel writes."""
        assert kind.fields
        self._record, self._closed = np.zeros(1, kind), np.zeros(arcs, np.uint8)
        self._state = self._record.view(np.uint8).data
        self._outcome_at, self._budget_at, self._stop_at = (
            kind.fields[name][1] for name in (outcome, "budget", "stop_at")
        )
        codes = "".join("d" if kind[i].kind == "f" else "q" for i in range(self._outcome_at // 8))
        self._write_query = struct.Struct(f"{codes}{kind.itemsize - self._outcome_at}x").pack_into

    def _search(
        self, closed: Sequence[int], allowance: Allowance | None, seconds: float, *arrays: object
    ) -> tuple[float, float, int, int]:
        """The value, the bound, the number of hops, and whether it stopped early.

        With an allowance, `seconds` replaces the query's budget. If that raises, drop the workspace.
        """
        if len(closed):
            self._closed[:] = 0
            self._closed[closed] = 1
        if allowance:
            _write_time(self._state, self._budget_at, seconds)
            if allowance.has_slot:  # a brief search ends by itself
                allowance.interrupt = self._stop
                allowance.check()
        self._entry(*arrays)
        if allowance:
            allowance.interrupt = None
            allowance.check()  # raises if `_stop` may yet be called, so it never reaches another's search
        return _read_outcome(self._state, self._outcome_at)

    def _stop(self) -> None:
        """From another thread. The kernel reads its budget as it starts, and `stop_at` again and again."""
        _write_time(self._state, self._budget_at, 0.0)
        _write_time(self._state, self._stop_at, 0.0)


class Workspace(_Memory):
    """Of the search for rates."""

    def __init__(self, arcs: Array, first_in: Array, first_out: Array, out_arcs: Array) -> None:
        nodes = len(first_in) - 1
        super().__init__(STATE, "best", len(arcs))
        paths = np.zeros((layout.PATH_ROWS, nodes + 1), np.int32)
        best_rates = np.zeros(nodes + 1, np.int64)
        self._best_arcs, self._best_rates = paths[layout.BEST].data, best_rates.data
        self._arrays: tuple[Array, ...] = (
            arcs,
            first_in,
            first_out,
            out_arcs,
            self._record,
            self._closed,
            np.zeros(len(arcs), layout.LINK_NOTES),
            np.zeros((layout.FROM_SOURCE + 1, nodes)),
            np.zeros((layout.VISITED + 1, nodes), np.int32),
            np.zeros(max(_MOST_LABELS, len(arcs)) + 2, layout.ENTRY),
            np.zeros(_MOST_LABELS, layout.LABEL),
            np.zeros(nodes + 1, layout.HOP),
            paths,
            best_rates,
            np.zeros(_MOST_WATCHED, layout.WATCH),
            np.zeros(_MOST_SPLITS + 1, layout.RANGE),
            np.zeros(_PATHS_REMEMBERED, np.int64),
        )
        per_snapshot = [np.zeros(1, kind) for kind in (LOAD, np.int32, NEIGHBOUR, SHARE, np.bool_)]
        self._entry = compile_for(tuple(numba.typeof(value) for value in (self._arrays, *per_snapshot)))

    def run(
        self,
        snapshot: Snapshot,
        arcs: Array,
        query: Query,
        free_price: float,
        closed: Sequence[int],
        allowance: Allowance | None,
        seconds: float,
    ) -> Outcome:
        """The arcs may be those of another graph of the same shape."""
        if arcs is not self._arrays[0]:
            self._arrays = (arcs, *self._arrays[1:])
        members, flows, shares, _, present = snapshot.neighbours
        self._write_query(self._state, 0, *query, len(closed), free_price)
        value, bound, hops, stopped = self._search(
            closed, allowance, seconds, self._arrays, snapshot.load, members, flows, shares, present
        )
        return Outcome(
            self._best_arcs[:hops].tolist(), self._best_rates[:hops].tolist(), value, bound, not stopped
        )


class ClassWorkspace(_Memory):
    """Of the search over classes."""

    def __init__(self, links: int, first_in: Array, first_out: Array, out_arcs: Array) -> None:
        nodes, arcs = len(first_in) - 1, len(out_arcs)
        super().__init__(class_layout.STATE, "value", arcs)
        self._path = np.zeros(nodes + 1, class_layout.STEP)
        self._arrays: tuple[Array, ...] = (
            first_in,
            first_out,
            out_arcs,
            self._record,
            np.zeros(2, np.int64),
            self._closed,
            np.zeros((class_layout.HOPS + 1, nodes)),
            np.zeros(nodes, np.int64),
            np.zeros((arcs, 2)),
            np.zeros((arcs, 2), np.int64),
            np.zeros(links, class_layout.PRICES),
            np.zeros(max(_MOST_LABELS, arcs) + 2, layout.ENTRY),
            np.zeros(_MOST_LABELS, class_layout.LABEL),
            np.zeros(arcs + 2, class_layout.INPUT),
            self._path,
        )
        per_snapshot = [np.zeros(1, kind) for kind in (layout.ARC, class_layout.LINK, LOAD, STRETCH, CELL)]
        self._entry = class_entry.compile_for(
            tuple(numba.typeof(each) for each in (self._arrays, *per_snapshot))
        )

    def run(
        self,
        snapshot: Snapshot,
        arcs: Array,
        links: Array,
        query: class_layout.ClassQuery,
        closed: Sequence[int],
        allowance: Allowance | None,
        seconds: float,
    ) -> Outcome:
        _, stretches, cells = snapshot.classes
        self._write_query(self._state, 0, *query)
        value, bound, hops, stopped = self._search(
            closed, allowance, seconds, self._arrays, arcs, links, snapshot.load, stretches, cells
        )
        steps = self._path[:hops].tolist()
        path, rates = [arc for arc, _, _ in steps], [rate for _, _, rate in steps]
        return Outcome(path, rates, value, bound, not stopped, [None if k < 0 else k for _, k, _ in steps])

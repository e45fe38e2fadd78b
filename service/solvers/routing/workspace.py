"""The memory of one search, and the call into the kernel."""

import struct
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numba
import numpy as np

from service.model.snapshot import LOAD, NEIGHBOUR, SHARE, Snapshot
from service.solvers.allowance import Allowance
from service.solvers.routing.kernel import layout
from service.solvers.routing.kernel.entry import compile_for
from service.solvers.routing.kernel.layout import STATE, Array, Query

_MOST_LABELS = 2**20
_MOST_WATCHED = 1024
_MOST_SPLITS = 24
_PATHS_REMEMBERED = 2048

_OUTCOME_AT = STATE.fields["best"][1]  # type: ignore[index]
_INPUT_CODES = "".join("d" if STATE[i].kind == "f" else "q" for i in range(_OUTCOME_AT // 8))
_write_query = struct.Struct(f"{_INPUT_CODES}{STATE.itemsize - _OUTCOME_AT}x").pack_into
_read_outcome = struct.Struct("ddqq").unpack_from
_write_time = struct.Struct("d").pack_into
_BUDGET_AT, _STOP_AT = (STATE.fields[name][1] for name in ("budget", "stop_at"))  # type: ignore[index]


class Outcome(NamedTuple):
    arcs: list[int]
    """Empty if no path was found."""
    rates: list[int]
    value: float
    bound: float
    """The optimum lies between `bound` and `value`, which is the larger."""
    proved: bool
    """No path is better; or, if none was found, there is none."""

    @property
    def gap(self) -> float:
        return 0.0 if self.proved else max(0.0, 1 - self.bound / self.value)


NOTHING = Outcome([], [], inf, inf, True)


class Workspace:
    """For one thread at a time. Its large arrays take up memory only as far as a search fills them."""

    def __init__(self, arcs: Array, first_in: Array, first_out: Array, out_arcs: Array) -> None:
        nodes = len(first_in) - 1
        state = np.zeros(1, STATE)
        paths = np.zeros((layout.PATH_ROWS, nodes + 1), np.int32)
        best_rates = np.zeros(nodes + 1, np.int64)
        self._closed = np.zeros(len(arcs), np.uint8)
        self._state = state.view(np.uint8).data
        self._best_arcs, self._best_rates = paths[layout.BEST].data, best_rates.data
        self._arrays: tuple[Array, ...] = (
            arcs,
            first_in,
            first_out,
            out_arcs,
            state,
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

    def use(self, arcs: Array) -> None:
        """Those of another graph of the same shape."""
        if arcs is not self._arrays[0]:
            self._arrays = (arcs, *self._arrays[1:])

    def run(
        self,
        snapshot: Snapshot,
        query: Query,
        closed: Sequence[int],
        free_price: float,
        allowance: Allowance | None = None,
        seconds: float = inf,
    ) -> Outcome:
        """With an allowance, `seconds` replaces the query's budget. If that raises, drop the workspace."""
        members, flows, shares, _, present = snapshot.neighbours
        _write_query(self._state, 0, *query, len(closed), free_price)
        if len(closed):
            self._closed[:] = 0
            self._closed[closed] = 1
        if allowance:
            _write_time(self._state, _BUDGET_AT, seconds)
            if allowance.has_slot:  # a brief search ends by itself
                allowance.interrupt = self._stop
                allowance.check()
        self._entry(self._arrays, snapshot.load, members, flows, shares, present)
        if allowance:
            allowance.interrupt = None
            allowance.check()  # raises if `_stop` may yet be called, so it never reaches another's search
        value, bound, hops, stopped = _read_outcome(self._state, _OUTCOME_AT)
        return Outcome(
            self._best_arcs[:hops].tolist(), self._best_rates[:hops].tolist(), value, bound, not stopped
        )

    def _stop(self) -> None:
        """From another thread. The kernel reads its budget as it starts, and `stop_at` again and again."""
        _write_time(self._state, _BUDGET_AT, 0.0)
        _write_time(self._state, _STOP_AT, 0.0)

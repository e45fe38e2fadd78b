"""What one request may compute: until one deadline, at length only in a slot, and while its caller waits.

A front end makes an `Allowance` for each request, and runs the operation through it. The solvers find it in
`current`, so the code between need not pass it on. Work without one, such as a repair, is never refused.
"""

from collections.abc import Callable, Collection
from contextvars import ContextVar
from math import inf
from threading import Semaphore
from time import perf_counter, thread_time
from typing import TypeVar

from service.model.errors import Busy
from service.model.flow import FlowRequest

Result = TypeVar("Result")

BRIEF = 0.02
"""Seconds that a request may compute before it takes a slot."""
_CPU_WITHOUT_SLOT = 0.005
"""What it may use after that, if none is free. A crowd of long searches costs this much for each."""
_CPU_FOR_EACH_FLOW = 0.001

_LATE_SEARCHES = 5
_LATE_SECONDS = 0.01
"""For a few searches that start past the deadline, so that a wait for a lock refuses no easy flow."""


class CallerLeft(Exception):
    """Nobody waits for the answer any more."""


class Allowance:
    """`cancel` is for any thread, and the rest for the one that is computing."""

    def __init__(self, slots: Semaphore) -> None:
        """All requests share the `slots`, one for each long computation that may run at once."""
        self._slots = slots
        self.has_slot = self.cancelled = False
        self.interrupt: Callable[[], None] | None = None
        """Stops the native code that is running, which cannot call `check`."""
        self._seconds: float | None = None
        self._flows: Collection[tuple[str, str, int]] = ()
        self._deadline = self._brief_until = inf
        self._late_searches = _LATE_SEARCHES
        self._cpu_left = _CPU_WITHOUT_SLOT
        self._cpu_at: float | None = None

    def run(self, operation: Callable[[], Result]) -> Result:
        try:
            return self.resume(operation)
        finally:
            if self.has_slot:
                self.has_slot = False
                self._slots.release()

    def resume(self, step: Callable[[], Result]) -> Result:
        """Run a part of the operation on whichever thread, unless the caller has left."""
        if self.cancelled:
            raise CallerLeft
        return under(self, step)

    def cancel(self) -> None:
        self.cancelled = True
        if interrupt := self.interrupt:
            interrupt()

    def ask_for(self, flows: Collection[FlowRequest], seconds: float) -> None:
        """All searches for these flows share `seconds`. A flow that they displace keeps its own time."""
        self._seconds, self._flows = seconds, {(f.source, f.destination, f.priority) for f in flows}
        self._cpu_left += _CPU_FOR_EACH_FLOW * len(flows)

    def begin(self, now: float, budget: float, flow: FlowRequest | None = None) -> float:
        """How much of its `budget` a search that starts now may use. The first one starts the clock."""
        self._cpu_at = None
        if self._deadline == inf:
            self._deadline, self._brief_until = now + (self._seconds or budget), now + BRIEF
        left = self._deadline - now
        if left >= budget or (flow and (flow.source, flow.destination, flow.priority) not in self._flows):
            return budget
        if left < _LATE_SECONDS and self._late_searches:
            self._late_searches -= 1
            return min(budget, _LATE_SECONDS)
        return max(left, 0.0)

    def check(self) -> None:
        """Call between the steps of a computation. Raises `CallerLeft` or `Busy`."""
        if self.cancelled:
            raise CallerLeft
        if self.has_slot or perf_counter() < self._brief_until or self._take_slot():
            return
        # On a crowded machine a short search can be long by the clock, so only CPU time refuses one.
        before, self._cpu_at = self._cpu_at, thread_time()
        if before is not None:
            self._cpu_left -= self._cpu_at - before
        if self._cpu_left <= 0:
            self.require_slot()

    def require_slot(self) -> None:
        if not (self.has_slot or self._take_slot()):
            raise Busy(
                "too_many_searches",
                "this request needs a long search, and the server is running as many as it may;"
                " try again later, or raise PATHBOUND_MAX_LONG_SEARCHES on the server",
            )

    def _take_slot(self) -> bool:
        self.has_slot = self._slots.acquire(blocking=False)
        return self.has_slot


_current: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


def current() -> Allowance | None:
    return _current.get()


def under(allowance: Allowance | None, work: Callable[[], Result]) -> Result:
    """Run `work` with this allowance, or with none, whichever request the thread belongs to."""
    outer = _current.set(allowance)
    try:
        return work()
    finally:
        _current.reset(outer)


def share_time(flows: Collection[FlowRequest], seconds: float) -> None:
    """`Allowance.ask_for`, if there is an allowance."""
    if allowance := current():
        allowance.ask_for(flows, seconds)


def begin(budget: float) -> float:
    """`Allowance.begin`, if there is an allowance."""
    allowance = current()
    return allowance.begin(perf_counter(), budget) if allowance else budget


def check() -> None:
    """`Allowance.check`, if there is an allowance."""
    if allowance := current():
        allowance.check()

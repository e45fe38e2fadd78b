"""Keep long searches out of the write lock.

A change is worked out with no lock held. If the network has moved on by the time that it has the lock, it is
worked out again. Short searches then simply run again. The answers of long ones are recalled, and used if the
checker still confirms them and no short search proves a better.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from time import perf_counter
from typing import Any, TypeVar

from service.model.checker import check_route
from service.model.errors import Refusal
from service.model.flow import FlowRequest, Route
from service.model.ledger import Ledger
from service.model.snapshot import Snapshot
from service.solvers.repair.preemption import Displacement, displace
from service.solvers.routing import add_backup, find_route, try_route

Found = TypeVar("Found")
_Key = tuple[str, Hashable, FlowRequest]
"""A flow's id, the kind of search, and the request."""

LONG = 0.005
"""Seconds. With the lock held, no search is given more than twice this."""


class Stale(Exception):
    """The change needs a long search on the network as it now is. Let go of the lock, and start over."""


class Searches:
    """The searches of one change. Each takes the flow's id, and otherwise what its namesake does."""

    def __init__(self) -> None:
        self._long: dict[_Key, tuple[Snapshot, Any]] = {}
        self._locked = self._last_try = False

    def locked(self, *, last_try: bool) -> "Searches":
        """For use while the lock is held. On the last try, a search that is cut short gives what it has."""
        twin = Searches()
        twin._long, twin._locked, twin._last_try = self._long, True, last_try
        return twin

    def find_route(self, name: str, snapshot: Snapshot, request: FlowRequest, budget: float) -> Route:
        return self._route((name, "find", request), snapshot, request, budget, find_route)

    def try_route(self, name: str, snapshot: Snapshot, request: FlowRequest, budget: float) -> Route | None:
        return self._route((name, "try", request), snapshot, request, budget, try_route)

    def add_backup(
        self, name: str, snapshot: Snapshot, request: FlowRequest, route: Route, budget: float
    ) -> Route | None:
        key = name, route.allocation, request
        return self._route(
            key, snapshot, request, budget, lambda on, asked, time: add_backup(on, asked, route, time)
        )

    def displace(self, name: str, ledger: Ledger, request: FlowRequest, budget: float) -> Displacement | None:
        def confirmed(found_on: Snapshot, found: Displacement) -> Displacement | None:
            cleared = ledger.copy()
            for victim in found.victims:
                if cleared.flows.get(victim.id) != victim:
                    return None
                cleared.remove(victim.id)
            route = _confirmed(found_on, cleared.snapshot(), request, found.route)
            return found._replace(route=route) if route else None

        key = name, "displace", request
        return self._run(
            key, ledger.snapshot(), budget, lambda time: displace(ledger, request, time), confirmed
        )

    def _route(
        self,
        key: _Key,
        snapshot: Snapshot,
        request: FlowRequest,
        budget: float,
        search: Callable[[Snapshot, FlowRequest, float], Found],
    ) -> Found:
        return self._run(
            key,
            snapshot,
            budget,
            lambda time: search(snapshot, request, time),
            lambda found_on, route: _confirmed(found_on, snapshot, request, route),
        )

    def _run(
        self,
        key: _Key,
        snapshot: Snapshot,
        budget: float,
        search: Callable[[float], Found],
        confirmed: Callable[[Snapshot, Any], Any],
    ) -> Found:
        recalled = None
        if self._locked and key in self._long:
            found_on, found = self._long[key]
            if isinstance(found, Refusal) or found is None or (found := confirmed(found_on, found)):
                if still_best(found_on, snapshot, key[-1]):
                    return _given(found)  # type: ignore[no-any-return]
                recalled = [found]  # true at a moment of this request, but a short search may do better
        allowed, started = min(budget, 2 * LONG) if self._locked else budget, perf_counter()
        answer: Any
        try:
            answer = search(allowed)
        except Refusal as refusal:
            answer = refusal
        if (took := perf_counter() - started) > LONG and not self._locked:
            self._long[key] = snapshot, answer
        if took >= allowed < budget and not (isinstance(answer, Route) and answer.optimal):
            if recalled:
                answer = recalled[0]
            elif not self._last_try:
                raise Stale
        return _given(answer)  # type: ignore[no-any-return]


def _given(answer: Any) -> Any:
    if isinstance(answer, Refusal):
        raise answer
    return answer


def still_best(found_on: Snapshot, now: Snapshot, request: FlowRequest) -> bool:
    """Admissions only take routes away, so the best route stays the best for as long as it fits."""
    return (
        now.topology is found_on.topology
        and now.releases == found_on.releases
        and request.objective not in ("max_min_residual", "least_congestion")  # which rank routes by the load
    )


def _confirmed(found_on: Snapshot, now: Snapshot, request: FlowRequest, route: Route) -> Route | None:
    if check_route(now, request, route):
        return None
    return route if still_best(found_on, now, request) else replace(route, optimal=False, gap=1.0)

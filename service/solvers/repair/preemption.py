"""The least lower-priority traffic to displace, so that a request fits.

No priority is touched if the lower ones are enough. Among the flows of those, branch and bound finds the
least total rate. With all undecided flows out of the way, it takes the best route. If that clashes with
one of them, the flow either stays or goes, and both are tried. The problem is NP-hard, so the search has a
limit; the victims that it returns by then are still all needed for its route.
"""

from collections import defaultdict
from collections.abc import Iterable
from math import inf
from time import perf_counter
from typing import NamedTuple

from service.model.checker import Violation, check_route
from service.model.flow import Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.solvers.routing import try_route

_MOST_BRANCHES = 400


class Displacement(NamedTuple):
    route: Route
    victims: list[Flow]


def displace(ledger: Ledger, request: FlowRequest, time_budget: float) -> Displacement | None:
    """None if it would not fit even with every lower priority gone. The ledger is left as it is."""
    by_priority = defaultdict(list)
    for flow in ledger.flows.values():
        if flow.request.priority > request.priority and not flow.is_down:
            by_priority[flow.request.priority].append(flow)
    if not by_priority:
        return None
    cleared, candidates = ledger.copy(), []
    for priority in sorted(by_priority, reverse=True):
        for flow in by_priority[priority]:
            candidates.append(cleared.remove(flow.id))
        if route := try_route(cleared.snapshot(), request, time_budget):
            return _Search(ledger.copy(), cleared, candidates, request, time_budget).run(route)
    return None


class _Search:
    """`full` lacks only the flows that go. `cleared` lacks the undecided ones too."""

    def __init__(
        self, full: Ledger, cleared: Ledger, candidates: list[Flow], request: FlowRequest, time_budget: float
    ) -> None:
        self._full, self._cleared, self._request, self._budget = full, cleared, request, time_budget
        self._on_link: defaultdict[str, list[tuple[int, Flow]]] = defaultdict(list)
        for flow in reversed(candidates):
            for held in flow.route.allocations:
                for link, rate in held.hops:
                    self._on_link[link].append((rate, flow))
        self._least, self._branches, self._stop_at = inf, 0, perf_counter() + time_budget

    def run(self, route: Route) -> Displacement:
        self._explore(route, [])
        return self._best

    def _explore(self, route: Route, going: list[Flow]) -> None:
        clashing = self._clear_the_way(route, going)
        self._branches += 1
        if clashing is None or self._branches > _MOST_BRANCHES or perf_counter() > self._stop_at:
            return
        self._cleared.add(clashing)
        if other := try_route(self._cleared.snapshot(), self._request, self._budget):
            self._explore(other, going)
        self._cleared.remove(clashing.id)
        if _traffic([*going, clashing]) < self._least:
            self._full.remove(clashing.id)
            self._explore(route, [*going, clashing])
            self._full.add(clashing)

    def _clear_the_way(self, route: Route, going: list[Flow]) -> Flow | None:
        """Greedily find victims for this route, keep them if they are the least yet, and return one."""
        full, taken = self._full, list[Flow]()
        while violations := check_route(full.snapshot(), self._request, route):
            taken.append(full.remove(self._in_the_way(route, violations[0]).id))
        victims = []
        for flow in sorted(taken, key=lambda flow: (flow.request.priority, -flow.request.rate)):
            full.add(flow)
            if check_route(full.snapshot(), self._request, route):
                victims.append(full.remove(flow.id))
        if (traffic := _traffic(going + victims)) < self._least:
            self._best, self._least = Displacement(route, going + victims), traffic
        for flow in victims:
            full.add(flow)
        return victims[0] if victims else None

    def _in_the_way(self, route: Route, violation: Violation) -> Flow:
        """An undecided flow whose going eases this violation. One exists: the route fits `cleared`."""
        if violation.link is not None:
            wanted = {link: rate for held in route.allocations for link, rate in held.hops}
            lacking = wanted[violation.link] - self._full.snapshot().free(violation.link)
            choices = self._undecided([violation.link])
            if violation.kind == "class_overloaded":
                return max(
                    (flow for _, flow in choices), key=lambda flow: flow.request.burst / flow.request.rate
                )
            if enough := [flow for rate, flow in choices if rate >= lacking]:
                return min(enough, key=lambda flow: flow.request.rate)
            return max(choices, key=lambda choice: choice[0])[1]
        if violation.flow is not None and violation.flow not in self._cleared.flows:
            return self._full.flows[violation.flow]
        late = route if violation.flow is None else self._full.flows[violation.flow].route
        links = (link for held in late.allocations for link in held.links)
        shared = (link for link in links if self._full.topology.link(link).queueing.shared)
        return min(self._undecided(shared), key=lambda choice: choice[0])[1]

    def _undecided(self, links: Iterable[str]) -> list[tuple[int, Flow]]:
        return [
            (rate, flow)
            for link in links
            for rate, flow in self._on_link[link]
            if flow.id in self._full.flows and flow.id not in self._cleared.flows
        ]


def _traffic(flows: list[Flow]) -> int:
    return sum(flow.request.rate for flow in flows)

"""One run: offer a stream of requests to a network, and count what becomes of them."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from time import perf_counter
from typing import NamedTuple

from service.model.flow import Algorithm, Flow, FlowRequest, Objective, Route
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.simulation.network import SimulatedScheduler, with_scheduler
from service.simulation.workload import Arrival
from service.solvers.routing import try_route

WARM_UP_SECONDS = 5
"""Five mean holding times, after which under 1% of the empty start's effect on occupancy remains."""

UNEQUAL = 1e-3
"""Rates are unequal when the largest exceeds the least by more than this share, which is above rounding."""


@dataclass(frozen=True, slots=True)
class Scenario:
    algorithm: Algorithm = "exact"
    scheduler: SimulatedScheduler | None = None
    """None keeps each link's own."""
    slack: float | None = None
    """None leaves it to the network's policy."""
    load: float = 1.0
    """In erlangs: arrivals a second, each held for a mean of one second."""
    time_budget: float = 1.0
    cold_start: bool = False
    """Whether to count from the first arrival on, with no warm-up, as the authors' simulator does."""
    objective: Objective = "min_cost"

    @property
    def warm_up(self) -> int:
        """How many arrivals are served before any is counted."""
        return 0 if self.cold_start else math.ceil(WARM_UP_SECONDS * self.load)


class Decision(NamedTuple):
    snapshot: Snapshot
    """What the request found."""
    request: FlowRequest
    route: Route | None
    solve_time: float


class Replica(NamedTuple):
    blocking: float
    unequal: float | None
    """The share of admitted flows whose rates differ along the path. None if none was admitted."""
    overprovisioning: float | None
    """The mean over admitted flows of their mean reserved rate over their own rate."""
    solve_time: float
    """The mean over all requests."""
    timeouts: int
    """Requests that used up the time budget, whose answer may depend on the machine's speed."""


def decisions(network: Topology, stream: Iterable[Arrival], scenario: Scenario) -> Iterator[Decision]:
    """Serve the stream, from an empty network on, and the warm-up included."""
    ledger = Ledger(
        with_scheduler(network, scenario.scheduler) if scenario.scheduler else network, whole_quanta=False
    )
    departures: list[tuple[float, str]] = []
    for number, arrival in enumerate(stream):
        now = arrival.time / scenario.load
        while departures and departures[0][0] <= now:
            ledger.remove(heapq.heappop(departures)[1])
        request = replace(
            arrival.request, algorithm=scenario.algorithm, objective=scenario.objective, slack=scenario.slack
        )
        snapshot, started = ledger.snapshot(), perf_counter()
        route = try_route(snapshot, request, scenario.time_budget)
        yield Decision(snapshot, request, route, perf_counter() - started)
        if route:
            ledger.add(Flow(str(number), request, route))
            heapq.heappush(departures, (now + arrival.holding_time, str(number)))


def run_replica(network: Topology, stream: Iterable[Arrival], scenario: Scenario, requests: int) -> Replica:
    """Count `requests` arrivals after the warm-up. To compare scenarios, pass each the same list."""
    offered = admitted = unequal = timeouts = 0
    overprovisioning = solve_time = 0.0
    counted = islice(decisions(network, stream, scenario), scenario.warm_up, scenario.warm_up + requests)
    for _, request, route, seconds in counted:
        offered += 1
        solve_time += seconds
        timeouts += seconds >= scenario.time_budget
        if route:
            rates = route.allocation.rates
            admitted += 1
            unequal += max(rates) > min(rates) * (1 + UNEQUAL)
            overprovisioning += sum(rates) / len(rates) / request.rate
    if offered < requests:
        raise ValueError(
            f"the stream must hold {scenario.warm_up} arrivals to warm up and {requests} to count"
        )
    return Replica(
        (offered - admitted) / offered,
        unequal / admitted if admitted else None,
        overprovisioning / admitted if admitted else None,
        solve_time / offered,
        timeouts,
    )

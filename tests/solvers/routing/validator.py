"""What every algorithm's answer must satisfy, whatever its objective."""

import math
from itertools import product
from typing import get_args

from service.model.audit import audit
from service.model.delay import cost, meets
from service.model.errors import Refusal
from service.model.flow import Algorithm, Flow, Objective
from service.solvers.routing import find_route
from tests.solvers.routing.instances import delay_of

METHODS = [
    pair
    for pair in product(get_args(Algorithm), get_args(Objective))
    if pair != ("misocp", "least_congestion")
]


def score(snapshot, request, allocation):
    """The request's objective, as a number to minimise."""
    if request.objective == "min_cost":
        return cost(snapshot.topology, allocation)
    if request.objective == "min_max_rate":
        return max(allocation.rates)
    if request.objective == "least_congestion":
        links = map(snapshot.topology.link, allocation.links)
        return sum(
            math.exp(3 * snapshot.reserved(link.id) / link.reservable) * rate / link.capacity
            for link, rate in zip(links, allocation.rates, strict=True)
        )
    return -min(snapshot.free(link) - rate for link, rate in allocation.hops)


def audited(ledger, request, route):
    flows = [*ledger.flows.values(), Flow("new", request, route)]
    return audit(ledger.topology, flows, ledger.marks, whole_quanta=ledger.snapshot().whole_quanta)


def validated(ledger, request, optimum):
    """Run the request and return its route, or None. `optimum` is infinite where no allocation exists."""
    snapshot = ledger.snapshot()
    try:
        route = find_route(snapshot, request, 30.0)
    except Refusal as refusal:
        assert refusal.code != "search_timeout"
        assert (refusal.code == "heuristic_gave_up") == (optimum < math.inf)
        return None
    allocation = route.allocation
    assert all(type(rate) is int for rate in allocation.rates)
    assert audited(ledger, request, route) == []
    assert meets(delay_of(snapshot, request, allocation), request.deadline * (1 - request.slack))

    achieved, tolerance = score(snapshot, request, allocation), 1e-5 * abs(optimum) + 1e-9
    assert achieved >= optimum - tolerance
    assert achieved - optimum <= route.gap * max(abs(achieved), abs(optimum)) + tolerance
    assert 0 <= route.gap <= 1 and not (route.optimal and route.gap)
    return route

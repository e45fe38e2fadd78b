"""The papers' stream of requests. It depends on the seed, and on no algorithm, scheduler or load."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from service.model.delay import delay_bound, latencies_alone
from service.model.flow import Allocation, FlowRequest
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.simulation.network import with_scheduler
from service.solvers.routing.kernel.layout import FASTEST
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.widest import widest_path

_NORMAL = NormalDist()
_TIME_BUDGET = 60.0
_ANY_DEADLINE = 1e12


@dataclass(frozen=True, slots=True)
class Traffic:
    """The defaults follow the papers' text."""

    mean_rate: int = 800_000_000
    rate_spread: float = math.sqrt(0.05) / 0.8
    """The rates' standard deviation over their mean."""
    burst: int | None = None
    """None is three MTUs."""
    beta: float = 0.2
    """How far deadlines reach from the least possible delay (0) to the delay at the flow's own rate (1)."""
    fixed_pairs: bool = False
    """Whether a pair of nodes asks for the same rate and deadline every time, as in a traffic matrix."""


AUTHORS_TRAFFIC = Traffic(rate_spread=0.05 / 0.8, fixed_pairs=True)
"""As in the authors' published instances, where the text's "variance of 0.05" is a standard deviation."""


class Arrival(NamedTuple):
    time: float
    """At one erlang. Divide it by the load."""
    holding_time: float
    request: FlowRequest


def arrivals(network: Topology, traffic: Traffic, seed: int | str) -> Iterator[Arrival]:
    """Endless Poisson arrivals between random connected pairs. The empty network on `wfq` admits each.

    Raises `ValueError` if no link takes flows.
    """
    usable = [link for link in network.listed_links if link.status == "up" and link.reservable]
    if not usable:
        raise ValueError("the network has no link that can take a flow")
    sources = sorted({link.source for link in usable})
    destinations = sorted({link.target for link in usable})
    empty = Ledger(with_scheduler(network, "wfq")).snapshot()
    burst = 3 * network.mtu if traffic.burst is None else traffic.burst

    @cache
    def width(source: str, destination: str) -> int:
        task = RoutingTask(empty, FlowRequest(source, destination, 1, burst, _ANY_DEADLINE), _TIME_BUDGET)
        path = widest_path(task, task.query)
        return path.width if path else 0

    random, time = Random(seed), 0.0

    def draw(source: str, destination: str) -> FlowRequest:
        rate = _rate(traffic, width(source, destination), random)
        request = FlowRequest(source, destination, rate, burst, _ANY_DEADLINE)
        least, loosest = _delay_range(empty, request)
        return replace(request, deadline=least + random.random() * traffic.beta * (loosest - least))

    request_between = cache(draw) if traffic.fixed_pairs else draw
    while True:
        source, destination = random.choice(sources), random.choice(destinations)
        if source == destination or width(source, destination) <= 0:
            continue
        request = request_between(source, destination)
        time += random.expovariate(1)
        yield Arrival(time, random.expovariate(1), request)


def _rate(traffic: Traffic, most: int, random: Random) -> int:
    """A log-normal rate, given that it is at most `most`."""
    sigma = math.sqrt(math.log1p(traffic.rate_spread**2))
    if not sigma:
        return min(traffic.mean_rate, most)
    mu = math.log(traffic.mean_rate) - sigma**2 / 2
    share = random.random() * _NORMAL.cdf((math.log(most) - mu) / sigma)
    if not share:
        return most
    return max(1, min(most, round(math.exp(mu + sigma * _NORMAL.inv_cdf(share)))))


def _delay_range(empty: Snapshot, request: FlowRequest) -> tuple[float, float]:
    """The delay of the fastest path with its links reserved whole, and with only the flow's rate."""
    topology, task = empty.topology, RoutingTask(empty, request, _TIME_BUDGET)
    links = task.allocation(task.run(task.query._replace(goal=FASTEST))).links

    def delay(rates: list[int]) -> float:
        allocation = Allocation(links, tuple(rates))
        return delay_bound(topology, request, allocation, latencies_alone(topology, request, allocation))

    return delay([topology.link(link).reservable for link in links]), delay([request.rate] * len(links))

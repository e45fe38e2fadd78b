"""The network that the papers make of a topology."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from service.model.network import Link, Topology
from service.model.schedulers import SchedulerName
from service.model.schedulers.priority import default_classes

CAPACITIES = (10**9, 10 * 10**9, 40 * 10**9)

SimulatedScheduler = SchedulerName | Literal["qfq-lower"]
"""`qfq-lower` is `qfq` with the papers' lower estimate of its latency, which guarantees nothing."""

_LOWER_QFQ_PACKETS = 3

Ends = tuple[str, str]


def papers_network(topology: Topology) -> Topology:
    """Keep the fastest of parallel links that are up, at the capacities of `betweenness_capacities`."""
    merged: dict[Ends, Link] = {}
    for link in topology.listed_links:
        ends = link.source, link.target
        if link.status == "up" and (ends not in merged or link.delay < merged[ends].delay):
            merged[ends] = link
    capacity = betweenness_capacities(merged)
    return _with_links(topology, (_at_speed(link, capacity[ends]) for ends, link in merged.items()))


def betweenness_capacities(pairs: Iterable[Ends]) -> dict[Ends, int]:
    """1, 10 or 40 Gbit/s by edge betweenness, which counts paths of fewest hops, in O(nodes·links)."""
    import networkx

    betweenness = networkx.edge_betweenness_centrality(networkx.DiGraph(list(pairs)), normalized=False)
    # Rounded, so that the order of a sum cannot tell equals apart.
    return _capacities({ends: round(value, 6) for ends, value in betweenness.items()})


def with_scheduler(topology: Topology, scheduler: SimulatedScheduler) -> Topology:
    if scheduler == "qfq-lower":
        links = [
            replace(link, scheduler="qfq", qfq_packets=_LOWER_QFQ_PACKETS) for link in topology.listed_links
        ]
    else:
        links = [replace(link, scheduler=scheduler) for link in topology.listed_links]
    return _with_links(topology, links)


def _at_speed(link: Link, capacity: int) -> Link:
    """Classes that only followed from the old speed follow the new one."""
    classes = () if link.classes == default_classes(link.capacity) else link.classes
    return replace(link, capacity=capacity, reservable_limit=None, classes=classes)


def _with_links(topology: Topology, links: Iterable[Link]) -> Topology:
    return Topology(topology.nodes, links, **topology.settings)


def _capacities(metric: Mapping[Ends, float]) -> dict[Ends, int]:
    """The rule of FNSS (Saino, Cocora, Pavlou, 2013): map the metric linearly, take the nearest capacity.

    The metric's range is mapped onto that of the capacities, widened by half a step at each end.
    """
    least, most = min(metric.values(), default=0), max(metric.values(), default=0)
    low = CAPACITIES[0] - (CAPACITIES[1] - CAPACITIES[0]) / 2
    high = CAPACITIES[-1] + (CAPACITIES[-1] - CAPACITIES[-2]) / 2
    cuts = [least + (most - least) * ((a + b) / 2 - low) / (high - low) for a, b in pairwise(CAPACITIES)]
    return {ends: CAPACITIES[sum(value > cut for cut in cuts)] for ends, value in metric.items()}

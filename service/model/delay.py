"""Worst-case delay of a token-bucket flow through latency-rate schedulers.

    delay = burst delay at the least reserved rate + Σ over links (latency + propagation + node delay)

`service.model.schedulers` has the latencies.
"""

from collections.abc import Sequence

from service.model.flow import Allocation, FlowRequest
from service.model.network import Link, Topology
from service.model.schedulers import SCHEDULERS

TOLERANCE = 1e-9
"""A deadline is met by a delay that exceeds it by no more than this share."""


def latency(link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float) -> float:
    """At `rate`, for packets of up to `packet` bits. `least_rate` is the link's, this flow's included."""
    return SCHEDULERS[link.scheduler].latency(link, mtu, packet, rate, other_flows, least_rate)


def burst_delay(request: FlowRequest, mtu: int, least_rate: float) -> float:
    """Time to drain the flow's largest backlog at the least rate of its path."""
    peak = request.peak_rate
    if peak is None:
        return request.burst / least_rate
    packet = request.largest_packet(mtu)
    if least_rate >= peak:
        return packet / least_rate
    return (
        packet + max(0, request.burst - packet) * (peak - least_rate) / (peak - request.rate)
    ) / least_rate


def delay_bound(
    topology: Topology, request: FlowRequest, allocation: Allocation, latencies: Sequence[float]
) -> float:
    total = burst_delay(request, topology.mtu, allocation.least_rate) + sum(latencies)
    for link_id in allocation.links:
        total += topology.transit[topology.link_index[link_id]]
    return total


def latencies_alone(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[float]:
    """Each hop's latency if no other flow were in the network: the least that it can be."""
    packet = request.largest_packet(topology.mtu)
    return [
        latency(link, topology.mtu, packet, rate, 0, rate) if k is None else link.classes[k][0]
        for link, rate, k in zip(
            map(topology.link, allocation.links), allocation.rates, allocation.hop_classes, strict=True
        )
    ]


def jitters(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[tuple[float, float]]:
    """How far the flow's delay can vary on reaching each hop's queue and on leaving it, whoever comes later.

    A node's delay is a maximum, so it counts like a latency. Newcomers raise the latency of `scfq` and `drr`
    links, but never past the deadline: from the first such link on, all of the spare time is counted.
    """
    latencies = latencies_alone(topology, request, allocation)
    spare = topology.has_shared_links and request.deadline - delay_bound(
        topology, request, allocation, latencies
    )
    result, leaving = [], 0.0
    for link, own_latency in zip(map(topology.link, allocation.links), latencies, strict=True):
        node_delay = topology.node(link.source).delay
        arriving, leaving = leaving + node_delay, leaving + (own_latency + node_delay)
        if spare > 0 and link.queueing.shared:
            leaving, spare = leaving + spare, 0.0
        result.append((arriving, leaving))
    return result


def meets(delay: float, deadline: float) -> bool:
    return delay <= deadline * (1 + TOLERANCE)


def cost(topology: Topology, allocation: Allocation) -> float:
    total = 0.0
    for link_id, rate in allocation.hops:
        link = topology.link(link_id)
        total += link.rate_cost * rate / 1e6 + link.fixed_cost
    return total

"""What the devices must be given for a guarantee to hold: buffers, weights and quanta."""

from service.model.delay import delay_bound, latencies_alone
from service.model.flow import Allocation, FlowRequest
from service.model.network import Link, Topology
from service.model.snapshot import Snapshot


def buffers(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[float]:
    """The largest backlog of the flow at each hop, in bits, whichever flows are admitted later.

    A latency-rate server holds at most burst + rate·(the latencies up to and including its own). A node's
    delay is a maximum, so it counts as latency too. Newcomers raise the latency of `scfq` and `drr`
    links, but never past the deadline: from the first such link on, all of the spare time is counted.
    """
    latencies = latencies_alone(topology, allocation)
    spare = max(0.0, request.deadline - delay_bound(topology, request, allocation, latencies))
    burst = request.burst if request.peak_rate is None else max(request.burst, topology.mtu)
    result, jitter = [], 0.0
    for link_id, own_latency in zip(allocation.links, latencies, strict=True):
        link = topology.link(link_id)
        jitter += own_latency + topology.node(link.source).delay
        if link.queueing.shared:
            jitter, spare = jitter + spare, 0.0
        result.append(burst + request.rate * jitter)
    return result


def weight(link: Link, rate: int) -> float:
    """The share of the link that a queue reserved at `rate` must get."""
    return rate / link.capacity


def quantum(snapshot: Snapshot, link: Link, rate: int) -> float | None:
    """Bits a round for a queue at `rate`. None if the link takes weights, or carries no flow."""
    row = snapshot.load[snapshot.topology.link_index[link.id]]
    if not row["flows"]:
        return None
    return link.queueing.quantum(link, snapshot.topology.mtu, rate, float(row["least_rate"]))

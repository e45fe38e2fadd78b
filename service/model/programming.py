"""What the devices must be given for a guarantee to hold: buffers, weights and quanta."""

from collections.abc import Sequence
from typing import NamedTuple

from service.model.classes import class_buffer
from service.model.delay import jitters
from service.model.flow import Allocation, FlowRequest
from service.model.network import Link, Topology
from service.model.schedulers.drr import Round

_SMALLEST_PACKET = 20
"""Bytes: an IPv4 header."""


def buffers(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[float]:
    """The largest backlog at each hop, in bits, whichever flows are admitted later.

    A queue of its own holds at most the flow's burst, and its rate for the delays up to its leaving. A class
    has one buffer for all its flows.
    """
    hops = zip(allocation.links, allocation.hop_classes, jitters(topology, request, allocation), strict=True)
    return [
        request.burst + request.rate * leaving
        if k is None
        else class_buffer(topology.link(link), topology.mtu, k)
        for link, k, (_, leaving) in hops
    ]


def weight(link: Link, rate: int) -> float:
    """The share of the link that a queue reserved at `rate` must get."""
    return rate / link.capacity


class BestEffort(NamedTuple):
    """What all other traffic of a link may get together."""

    weight: float
    quantum: int | None
    note: str
    """What to do, or what to change, where there is no share."""


def best_effort(link: Link, turn: Round | None, rates: Sequence[int]) -> BestEffort:
    """Beside queues at these rates. Only a share that the flows' bounds count is offered."""
    left = max(0, link.capacity - sum(rates))
    quantum = None if turn is None else max(0, turn.spare(rates))
    last = "so serve other traffic only when every listed queue is empty."
    if link.queueing.uses_classes:
        note = "Serve other traffic below all the classes, and let none of it be marked as one of them."
    elif link.queueing.shared and not link.best_effort_queues:
        note = "The bounds count no other queue, so keep all other traffic off this link."
        note += " To give it a share, set the link's best_effort_queues."
    elif not left:
        note = f"Nothing is left, {last} To keep a share for it, lower the link's reservable_bps."
    elif turn is not None and (quantum or 0) < turn.least_quantum * link.best_effort_queues:
        note = f"What is left is under the least quantum, {last} To give it a share, raise the link's"
        note += " drr_kappa if the device takes smaller quanta, or lower its reservable_bps."
    else:
        note = (
            "A smaller share is always safe. When the share falls, that applies at once to what is waiting."
        )
        return BestEffort(weight(link, left), quantum, note)
    return BestEffort(0.0, quantum and 0, note)


def warnings(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[str]:
    """What is valid in a request, but probably not meant."""
    packet, burst, found = request.largest_packet(topology.mtu) // 8, request.burst // 8, []
    if burst < packet:
        conforming = "no packet" if burst < _SMALLEST_PACKET else f"no packet over {burst} bytes"
        advice = "raise it, or set a smaller max_packet_bytes"
        found.append(
            f"burst_bytes is under the largest packet ({packet} bytes), so {conforming} conforms; {advice}"
        )
    if request.peak_rate is not None and allocation.classes and None not in allocation.classes:
        found.append("peak_rate_bps gains nothing on this path, since a class counts the whole burst")
    return found

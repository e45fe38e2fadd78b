"""What the classes of a `priority` link may hold: the checker's tests. docs/classes.md has the proofs.

A link has speed w, and L is the MTU. B_j and R_j sum the bursts and rates of class j, whose budget is D_j.
"""

from collections.abc import Iterable, Mapping
from itertools import combinations
from math import ceil, inf
from typing import NamedTuple

from service.model.delay import TOLERANCE, jitters
from service.model.flow import Allocation, FlowRequest
from service.model.network import Link, Topology
from service.model.queues import ClassShare, Retiring

LOOKBACK = 1.0
"""Seconds. Input shaping may spread a burst over no longer, so that older flows cannot matter."""

Cells = Mapping[tuple[str | None, int], tuple[int, int, int]]
"""One link's load. By the link that flows arrive on and their class: their number, bursts and rates."""


class Overload(NamedTuple):
    traffic_class: int
    limit: str
    """"budget" or "buffer"."""


def suits_schedulers(topology: Topology, allocation: Allocation) -> bool:
    """Whether each `priority` hop has one of its link's classes, and no other hop has any."""
    return all(
        k is not None and 0 <= k < len(link.classes) if link.queueing.uses_classes else k is None
        for link, k in zip(map(topology.link, allocation.links), allocation.hop_classes, strict=True)
    )


def class_shares(topology: Topology, request: FlowRequest, allocation: Allocation) -> dict[str, ClassShare]:
    """What the flow brings to each of its `priority` links. Its burst grows with the delays before."""
    if not allocation.classes:
        return {}
    entries = (None, *allocation.links)
    return {
        link_id: ClassShare(
            k,
            entry,
            ceil((request.burst + request.rate * jitter) * (1 - 1e-12)),
            request.rate,
            topology.link(link_id).classes[k][0],
        )
        for link_id, entry, k, (jitter, _) in zip(
            allocation.links,
            entries,
            allocation.classes,
            jitters(topology, request, allocation),
            strict=False,
        )
        if k is not None
    }


def with_shares(cells: Cells, shares: Iterable[ClassShare], sign: int = 1) -> Cells:
    result = dict(cells)
    for k, entry, burst, rate, _ in shares:
        flows, bursts, rates = result.pop((entry, k), (0, 0, 0))
        if flows + sign:
            result[entry, k] = flows + sign, bursts + sign * burst, rates + sign * rate
    return result


def totals(link: Link, cells: Cells) -> list[list[int]]:
    """For each class: its flows, bursts and rates. A class that the link has lost counts as its lowest."""
    found, lowest = [[0, 0, 0] for _ in link.classes], len(link.classes) - 1
    for (_, k), (flows, bursts, rates) in cells.items():
        total = found[k if k < lowest else lowest]
        total[0] += flows
        total[1] += bursts
        total[2] += rates
    return found


def overload(
    topology: Topology, link: Link, cells: Cells, first: int = 0, lookback: float = LOOKBACK
) -> Overload | None:
    """The highest class, from `first` down, that breaks its budget or its buffer. Rates are not judged."""
    mtu, speed = topology.mtu, link.capacity
    higher_bursts = higher_rates = 0
    for j, (flows, bursts, rates) in enumerate(totals(link, cells)):
        if flows and j >= first:
            budget, buffer = link.classes[j]
            excess = mtu + higher_bursts + bursts + higher_rates * budget - speed * budget * (1 + TOLERANCE)
            if excess > 0 and (
                excess > (speed - higher_rates - rates) * lookback
                or shaped_work(topology, link, cells, j) > speed * budget * (1 + TOLERANCE)
            ):
                return Overload(j, "budget")
            if buffer is not None:
                wait = (mtu + higher_bursts) / (speed - higher_rates) if speed > higher_rates else inf
                if min(bursts + rates * wait, speed * budget) + mtu > buffer * (1 + TOLERANCE):
                    return Overload(j, "buffer")
        higher_bursts += bursts
        higher_rates += rates
    return None


def shaped_work(topology: Topology, link: Link, cells: Cells, j: int) -> float:
    """The most that the link may have to send within D_j of a class j packet's arrival, that one included.

    For a packet that comes t into a busy period, each input has brought the least of three lines in t: all
    that its link can carry, the higher classes' buckets with all that it can carry, and all the buckets.
    """
    mtu, budget, varies = topology.mtu, link.classes[j][0], topology.node(link.source).delay
    inputs: dict[str | None, list[float]] = {}
    for (entry, k), (_, bursts, rates) in cells.items():
        if k <= j:
            sums = inputs.get(entry) or inputs.setdefault(entry, [0.0, 0.0, 0.0, 0.0])
            if k < j:
                sums[0] += bursts + rates * budget
                sums[1] += rates
            else:
                sums[2] += bursts
                sums[3] += rates
    curves, knees = [], [0.0]
    for entry, (higher, higher_rate, own, own_rate) in inputs.items():
        lines = [(higher + own, higher_rate + own_rate)]
        if entry in topology.link_index and entry is not None:
            speed = topology.link(entry).capacity
            lines += [
                (mtu + speed * (budget + varies), speed),
                (higher + mtu + speed * varies, higher_rate + speed),
            ]
            knees += [(c - a) / (b - d) for (a, b), (c, d) in combinations(lines, 2) if (c - a) * (b - d) > 0]
        curves.append(lines)
    most = -inf
    for t in sorted(set(knees)):
        work = mtu - link.capacity * t + sum([min([a + b * t for a, b in lines]) for lines in curves])
        if work < most * (1 - TOLERANCE):  # it is concave
            break
        most = max(most, work)
    return most


def class_buffer(link: Link, mtu: int, k: int) -> float:
    """The class's stated buffer, or else one that loses no packet whichever flows come."""
    budget, buffer = link.classes[k]
    return link.capacity * budget + mtu if buffer is None else buffer


def retiring_share(link: Link, queue: Retiring) -> ClassShare:
    """What another scheduler has left is a burst in the highest class. A lost class joins the lowest."""
    share = queue.share or ClassShare(0, None, queue.buffer, queue.rate)
    return share._replace(traffic_class=min(share.traffic_class, len(link.classes) - 1))


def buffer_while_retiring(link: Link, mtu: int, k: int, retiring: Iterable[Retiring]) -> float:
    """`class_buffer`. One that is not stated also holds what retiring flows had before the link changed."""
    by_old_queue: dict[object, float] = {k: class_buffer(link, mtu, k)}
    for queue in retiring if link.classes[k][1] is None else ():
        if retiring_share(link, queue).traffic_class == k:
            old = queue.share.traffic_class if queue.share else (queue.flow, queue.route_id)
            by_old_queue[old] = max(by_old_queue.get(old, 0), queue.buffer)
    return sum(by_old_queue.values())

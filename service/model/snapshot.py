"""An immutable view of a network's reservations: all that a solver or the checker may read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.model.delay import delay_bound, latency
from service.model.flow import Allocation, FlowRequest
from service.model.network import Topology
from service.model.queues import Marks

Records = NDArray[np.void]

LOAD = np.dtype(
    [
        ("reserved", "i8"),
        ("flows", "i8"),
        ("queues", "i8"),  # how many the bounds count: `flows`, or more by the link's `Marks`
        ("least_rate", "f8"),  # likewise; kept on `drr` links only, and infinite on an empty one
        (
            "most",
            "f8",
        ),  # on `drr`, the highest further rate whose quantum fits; negative if those there do not
        ("first_member", "i4"),  # this link's stretch of `Neighbours.members`
        ("members", "i4"),
    ]
)

NEIGHBOUR = np.dtype(
    [
        ("deadline", "f8"),
        ("own_delay", "f8"),  # the part of its delay bound that no other flow can change
        ("left_at", "i8"),  # the version at which it was released
        ("first_share", "i4"),  # its stretch of `Neighbours.shares`
        ("shares", "i4"),
    ]
)

SHARE = np.dtype([("link", "i8"), ("packet_time", "f8"), ("round_bits", "f8"), ("rate", "i8")])
"""One hop of a neighbour. It adds packet_time·(other queues) + round_bits/(least rate) to `own_delay`."""


class Neighbours(NamedTuple):
    """The flows that cross an `scfq` or `drr` link, whose delay a newcomer can raise.

    Later snapshots share these arrays and only append to them, so a row of `flows` counts only while
    its `left_at` is greater than `version`.
    """

    members: NDArray[np.int32]
    flows: Records
    shares: Records
    ids: Sequence[str]
    version: int


@dataclass(frozen=True, slots=True)
class Snapshot:
    topology: Topology
    load: Records
    """One `LOAD` row for each of `topology.links`."""
    neighbours: Neighbours
    releases: int
    """How often its ledger has freed room. While this stands still, no better route can appear."""
    whole_quanta: bool = True
    """False in the papers' model, whose quanta are real numbers."""

    def reserved(self, link_id: str) -> int:
        return int(self.load.item(self.topology.link_index[link_id])[0])

    def free(self, link_id: str) -> int:
        return self.topology.link(link_id).reservable - self.reserved(link_id)

    def rates_on(self, link_id: str) -> list[int]:
        """Those of the flows on an `scfq` or `drr` link."""
        index = self.topology.link_index[link_id]
        hops = self.shares_of(self.members_of([index]))[0]
        rates: list[int] = hops["rate"][hops["link"] == index].tolist()
        return rates

    def members_of(self, links: list[int]) -> NDArray[np.int32]:
        """The rows of `neighbours.flows` on these links, once for each link."""
        members, flows, _, _, version = self.neighbours
        slots = np.concatenate([members[first : first + n] for *_, first, n in self.load[links].tolist()])
        present: NDArray[np.int32] = slots[flows["left_at"][slots] > version]
        return present

    def shares_of(self, slots: NDArray[np.int32]) -> tuple[Records, NDArray[np.int64]]:
        """These rows' shared hops, and where those of each row begin among them."""
        rows = self.neighbours.flows.take(slots)
        counts = rows["shares"]
        starts = np.cumsum(counts) - counts
        places = np.repeat(rows["first_share"] - starts, counts) + np.arange(counts.sum())
        return self.neighbours.shares.take(places), starts

    def beside(self, *allocations: Allocation) -> "Snapshot":
        """With their load added, for placing another that shares no link with them."""
        load, topology = self.load.copy(), self.topology
        for allocation in allocations:
            for link_id, rate in zip(*allocation, strict=True):
                row = load[topology.link_index[link_id]]
                row["reserved"] += rate
                row["flows"] += 1
                row["queues"] = max(row["queues"], row["flows"])
                if topology.link(link_id).queueing.uses_quanta:
                    row["least_rate"] = min(row["least_rate"], rate)
        return replace(self, load=load)

    def counting(self, marks: Mapping[str, Marks]) -> "Snapshot":
        """With these marks in the place of what the bounds count now."""
        load = self.load.copy()
        for link_id, (queues, least_rate, _) in marks.items():
            row = load[self.topology.link_index[link_id]]
            row["queues"], row["least_rate"] = queues, least_rate
        return replace(self, load=load)

    def latencies(self, request: FlowRequest, allocation: Allocation, *, held: bool) -> list[float]:
        """Each hop's latency, for a flow that the snapshot holds or for a newcomer beside those."""
        topology = self.topology
        result, packet = [], request.largest_packet(topology.mtu)
        for link_id, rate in zip(*allocation, strict=True):
            index = topology.link_index[link_id]
            _, flows, queues, least_rate, _, _, _ = self.load.item(index)
            others = queues - 1 if held else max(flows, queues - 1)
            result.append(
                latency(topology.links[index], topology.mtu, packet, rate, others, min(least_rate, rate))
            )
        return result

    def delay_bound(self, request: FlowRequest, allocation: Allocation, *, held: bool) -> float:
        return delay_bound(self.topology, request, allocation, self.latencies(request, allocation, held=held))

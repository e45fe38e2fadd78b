"""An immutable view of a network's reservations: all that a solver or the checker may read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.model.class_books import NO_CLASS_LOAD, ClassLoad
from service.model.delay import delay_bound, latency
from service.model.flow import Allocation, Flow, FlowRequest
from service.model.network import Topology
from service.model.queues import Marks
from service.model.versions import ArrayVersion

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
        ("first_share", "i4"),  # its stretch of `Neighbours.shares`
        ("shares", "i4"),
    ]
)

SHARE = np.dtype([("link", "i8"), ("packet_time", "f8"), ("round_bits", "f8"), ("rate", "i8")])
"""One hop of a neighbour. It adds packet_time·(other queues) + round_bits/(least rate) to `own_delay`."""


class Neighbours(NamedTuple):
    """The flows that cross an `scfq` or `drr` link, whose delay a newcomer can raise.

    Other snapshots share all but `present`, and only append to them. So a row of `flows` counts only if
    it is `present`.
    """

    members: NDArray[np.int32]
    flows: Records
    shares: Records
    ids: Sequence[str]
    present: NDArray[np.bool_]


@dataclass(slots=True, eq=False)
class Snapshot:
    topology: Topology
    rows: ArrayVersion
    neighbours: Neighbours
    releases: int
    """How often its ledger has freed room. While this stands still, no better route can appear."""
    whole_quanta: bool = True
    """False in the papers' model, whose quanta are real numbers."""
    classes: ClassLoad = NO_CLASS_LOAD
    crossing: Callable[[Iterable[str]], list[Flow]] | None = None
    """As `Ledger.crossing`, where the network has `priority` links."""
    load: Records = field(init=False)
    """One `LOAD` row for each of `topology.links`."""

    def __post_init__(self) -> None:
        self.load = self.rows.array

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
        members, _, _, _, present = self.neighbours
        slots = np.concatenate([members[first : first + n] for *_, first, n in self.load[links].tolist()])
        return slots[present[slots]]  # type: ignore[no-any-return]

    def shares_of(self, slots: NDArray[np.int32]) -> tuple[Records, NDArray[np.int64]]:
        """These rows' shared hops, and where those of each row begin among them."""
        rows = self.neighbours.flows.take(slots)
        counts = rows["shares"]
        starts = np.cumsum(counts) - counts
        places = np.repeat(rows["first_share"] - starts, counts) + np.arange(counts.sum())
        return self.neighbours.shares.take(places), starts

    def beside(self, *allocations: Allocation) -> "Snapshot":
        """With their load added, for placing another that shares no link with them."""
        rows: dict[int, tuple[float, ...]] = {}
        topology = self.topology
        for allocation in allocations:
            for link_id, rate in allocation.hops:
                index = topology.link_index[link_id]
                reserved, flows, queues, least_rate, *rest = rows.get(index) or self.load.item(index)
                if topology.links[index].queueing.uses_quanta:
                    least_rate = min(least_rate, rate)
                rows[index] = (reserved + rate, flows + 1, max(queues, flows + 1), least_rate, *rest)
        return replace(self, rows=self.rows.edited(rows))

    def counting(self, marks: Mapping[str, Marks]) -> "Snapshot":
        """With these marks in the place of what the bounds count now."""
        rows = {}
        for link_id, (queues, least_rate, _) in marks.items():
            index = self.topology.link_index[link_id]
            reserved, flows, _, _, *rest = self.load.item(index)
            rows[index] = (reserved, flows, queues, least_rate, *rest)
        return replace(self, rows=self.rows.edited(rows))

    def latencies(self, request: FlowRequest, allocation: Allocation, *, held: bool) -> list[float]:
        """Each hop's latency, for a flow that the snapshot holds or for a newcomer beside those."""
        topology = self.topology
        result, packet = [], request.largest_packet(topology.mtu)
        for link_id, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes, strict=True):
            index = topology.link_index[link_id]
            if k is not None:
                result.append(topology.links[index].classes[k][0])
                continue
            _, flows, queues, least_rate, _, _, _ = self.load.item(index)
            others = queues - 1 if held else max(flows, queues - 1)
            result.append(
                latency(topology.links[index], topology.mtu, packet, rate, others, min(least_rate, rate))
            )
        return result

    def delay_bound(self, request: FlowRequest, allocation: Allocation, *, held: bool) -> float:
        return delay_bound(self.topology, request, allocation, self.latencies(request, allocation, held=held))

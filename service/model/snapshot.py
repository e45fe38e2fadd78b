"""An immutable view of a network's reservations: all that a solver or the checker may read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.model.delay import latency
from service.model.flow import Allocation
from service.model.network import Topology

Records = NDArray[np.void]

LOAD = np.dtype(
    [
        ("reserved", "i8"),
        ("flows", "i8"),
        ("least_rate", "f8"),  # kept on `drr` links only; infinite elsewhere, and on an empty link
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

SHARE = np.dtype([("link", "i8"), ("packet_time", "f8"), ("round_bits", "f8")])
"""One hop of a neighbour. It adds packet_time·(other flows) + round_bits/(least rate) to `own_delay`."""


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

    def reserved(self, link_id: str) -> int:
        return int(self.load.item(self.topology.link_index[link_id])[0])

    def free(self, link_id: str) -> int:
        return self.topology.link(link_id).reservable - self.reserved(link_id)

    def beside(self, allocation: Allocation) -> "Snapshot":
        """With this allocation's load added, for placing another that shares no link with it."""
        load, topology = self.load.copy(), self.topology
        for link_id, rate in zip(*allocation, strict=True):
            row = load[topology.link_index[link_id]]
            row["reserved"] += rate
            row["flows"] += 1
            if topology.link(link_id).queueing.uses_quanta:
                row["least_rate"] = min(row["least_rate"], rate)
        return Snapshot(topology, load, self.neighbours, self.releases)

    def latencies(self, allocation: Allocation, *, held: bool) -> list[float]:
        """Each hop's latency, for a flow that the snapshot holds or for a newcomer beside those."""
        topology = self.topology
        result = []
        for link_id, rate in zip(*allocation, strict=True):
            index = topology.link_index[link_id]
            _, flows, least_rate, _, _ = self.load.item(index)
            result.append(
                latency(topology.links[index], topology.mtu, rate, flows - held, min(least_rate, rate))
            )
        return result

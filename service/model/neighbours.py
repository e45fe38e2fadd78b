"""The append-only tables behind `Neighbours`, which a ledger shares with its copies and snapshots.

No row is ever overwritten. Each ledger keeps its own note of which rows are present, so a copy or a snapshot
costs a byte for each, and stays valid while flows come and go in the others.
"""

import math
import threading

import numpy as np
from numpy.typing import NDArray

from service.model.delay import delay_bound, latency
from service.model.flow import Allocation, Flow
from service.model.network import Topology
from service.model.snapshot import NEIGHBOUR, SHARE, Neighbours, Records
from service.model.versions import with_room


class NeighbourTable:
    """Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._members: NDArray[np.int32] = np.zeros(16, np.int32)
        self._flows: Records = np.zeros(4, NEIGHBOUR)
        self._shares: Records = np.zeros(16, SHARE)
        self._members_used = self._shares_used = 0
        self._ids: list[str] = []
        self._stretches: dict[int, tuple[int, int]] = {}  # of `_members`, by their start: used, and room

    def view(self, present: bytearray) -> Neighbours:
        flags = np.frombuffer(bytearray(present), np.bool_)
        return Neighbours(self._members, self._flows[: len(flags)], self._shares, self._ids, flags)

    def add(self, topology: Topology, flow: Flow, allocation: Allocation, present: bytearray) -> int | None:
        """Its row, now `present`; or None if it crosses no shared link."""
        shares, own_latencies, packet = [], [], flow.request.largest_packet(topology.mtu)
        for link_id, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes, strict=True):
            link = topology.link(link_id)
            own_latencies.append(
                latency(link, topology.mtu, packet, rate, 0, math.inf) if k is None else link.classes[k][0]
            )
            if link.queueing.shared:
                bits = link.queueing.round_bits(link, topology.mtu, rate)
                shares.append((topology.link_index[link_id], topology.mtu / link.capacity, bits, rate))
        if not shares:
            return None
        own_delay = delay_bound(topology, flow.request, allocation, own_latencies)
        with self._lock:
            slot, first = len(self._ids), self._shares_used
            self._shares_used += len(shares)
            self._shares = with_room(self._shares, self._shares_used)
            self._shares[first : self._shares_used] = shares
            self._flows = with_room(self._flows, slot + 1)
            self._flows[slot] = (flow.request.deadline, own_delay, first, len(shares))
            self._ids.append(flow.id)
        present += bytes(slot - len(present)) + b"\1"
        return slot

    def join(self, first: int, count: int, slot: int, present: bytearray) -> tuple[int, int]:
        """Add the row to a link's stretch of members, and return the stretch as it then is.

        It may take in rows that other ledgers have added, which are not present in this one.
        """
        with self._lock:
            used, room = self._stretches[first] if count else (0, 0)
            if used == room or (used > count and self._members[first + count : first + used].max() > slot):
                staying = [each for each in self._members[first : first + count].tolist() if present[each]]
                first, used, room = self._members_used, len(staying), 2 * len(staying) + 8
                self._members_used += room
                self._members = with_room(self._members, self._members_used)
                self._members[first : first + used] = staying
            self._members[first + used] = slot
            self._stretches[first] = used + 1, room
            return first, used + 1

"""The append-only tables behind `Neighbours`.

No row that a snapshot can see is ever overwritten, but for its `left_at`. So a snapshot costs the same
however many flows there are, and stays valid while flows come and go.
"""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.model.delay import delay_bound, latency
from service.model.flow import Allocation, Flow
from service.model.network import Topology
from service.model.snapshot import NEIGHBOUR, SHARE, Neighbours, Records

_NEVER = np.iinfo(np.int64).max
_LEAST_WASTE_TO_COMPACT = 64


def _with_room(rows: NDArray[Any], size: int) -> NDArray[Any]:
    if size <= len(rows):
        return rows
    larger = np.zeros(2 * size, rows.dtype)
    larger[: len(rows)] = rows
    return larger


class NeighbourTable:
    """Owns the `first_member` and `members` columns of `load`."""

    def __init__(self, topology: Topology, load: Records) -> None:
        self._topology = topology
        self._first_member = load["first_member"]
        self._member_count = load["members"]
        self._member_count[:] = 0
        self._member_room: dict[int, int] = {}
        self._members: NDArray[np.int32] = np.zeros(16, np.int32)
        self._flows: Records = np.zeros(4, NEIGHBOUR)
        self._shares: Records = np.zeros(16, SHARE)
        self._members_used = self._shares_used = self._version = 0
        self._ids: list[str] = []
        self._slots: dict[str, list[int]] = {}  # a backup has a row of its own
        self._released = 0

    def copy(self, load: Records) -> "NeighbourTable":
        """`load` is a copy of this table's."""
        twin = copy.copy(self)
        twin._first_member, twin._member_count = load["first_member"], load["members"]
        for name in ("_member_room", "_members", "_flows", "_shares", "_ids", "_slots"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def view(self) -> Neighbours:
        return Neighbours(
            self._members, self._flows[: len(self._ids)], self._shares, self._ids, self._version
        )

    @property
    def mostly_released(self) -> bool:
        """Whether a new table, filled with the remaining flows, is worth building."""
        return 2 * self._released > len(self._ids) + _LEAST_WASTE_TO_COMPACT

    def add(self, flow: Flow) -> None:
        if self._topology.has_shared_links:
            for allocation in flow.route.allocations:
                self._add_row(flow, allocation)

    def _add_row(self, flow: Flow, allocation: Allocation) -> None:
        topology = self._topology
        shares, own_latencies, packet = [], [], flow.request.largest_packet(topology.mtu)
        for link_id, rate in zip(*allocation, strict=True):
            link = topology.link(link_id)
            own_latencies.append(latency(link, topology.mtu, packet, rate, 0, math.inf))
            if link.queueing.shared:
                bits = link.queueing.round_bits(link, topology.mtu, rate)
                shares.append((topology.link_index[link_id], topology.mtu / link.capacity, bits, rate))
        if not shares:
            return
        own_delay = delay_bound(topology, flow.request, allocation, own_latencies)
        slot, first = len(self._ids), self._shares_used
        self._shares_used += len(shares)
        self._shares = _with_room(self._shares, self._shares_used)
        self._shares[first : self._shares_used] = shares
        self._flows = _with_room(self._flows, slot + 1)
        self._flows[slot] = (flow.request.deadline, own_delay, _NEVER, first, len(shares))
        self._ids.append(flow.id)
        self._slots.setdefault(flow.id, []).append(slot)
        for index, *_ in shares:
            self._join(index, slot)

    def remove(self, flow_id: str) -> None:
        for slot in self._slots.pop(flow_id, ()):
            self._version += 1
            self._released += 1
            self._flows["left_at"][slot] = self._version

    def _join(self, link: int, slot: int) -> None:
        first, count = int(self._first_member[link]), int(self._member_count[link])
        if count == self._member_room.get(link, 0):
            staying = self._members[first : first + count]
            staying = staying[self._flows["left_at"][staying] == _NEVER]
            first, count = self._members_used, len(staying)
            self._member_room[link] = 2 * count + 8
            self._members_used += self._member_room[link]
            self._members = _with_room(self._members, self._members_used)
            self._members[first : first + count] = staying
            self._first_member[link] = first
        self._members[first + count] = slot
        self._member_count[link] = count + 1

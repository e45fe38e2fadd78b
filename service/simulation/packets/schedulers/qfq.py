"""Checconi, Rizzo and Valente's quick fair queueing.

Queues whose MTU/weight rounds up to the same power of two form a group, and that power is the group's slot.
Within a group, start times are rounded down to slots, each served first come, first served. A group is
eligible once virtual time reaches its start, and blocked while a group of larger slots would finish before
it. The link serves the group of the smallest slots that is eligible and not blocked.
"""

from collections import deque
from dataclasses import dataclass, field
from math import ceil, log2

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler


@dataclass(slots=True, eq=False)
class _Group:
    slot: int
    slots: dict[float, deque[Queue]] = field(default_factory=dict)
    start: float = 0.0
    finish: float = 0.0


class Qfq(Scheduler):
    """A set of groups is a bit mask, in which a group's bit is its slot."""

    def __init__(self, speed: float, mtu: int) -> None:
        super().__init__(speed, mtu)
        self._virtual = 0.0
        self._groups: dict[int, _Group] = {}
        self._eligible = self._ineligible = self._blocked = 0

    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None:
        queue.packets.append(packet)
        if len(queue.packets) > 1:
            return
        queue.start = max(queue.finish, self._virtual)
        group = self._group(queue)
        was_empty = not group.slots
        start = self._insert(group, queue)
        if was_empty and not self._eligible:
            self._virtual = max(self._virtual, start)
        if was_empty or start < group.start:
            self._classify(group)

    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        ready = self._eligible & ~self._blocked
        if not ready:
            if not self._eligible | self._ineligible:
                return None
            self._classify_all()
            ready = self._eligible & ~self._blocked
        group = self._groups[ready & -ready]
        first = group.slots[group.start]
        queue = first[0]
        packet = queue.packets.popleft()
        self._virtual += packet.size
        queue.start = queue.finish
        if queue.packets and queue.start < group.start + group.slot:
            queue.finish += queue.packets[0].size / queue.share
        else:
            first.popleft()
            if queue.packets:
                self._insert(group, queue)
            if not first:
                self._next_slot(group)
        if self._ineligible:
            self._make_eligible()
        return queue, packet

    def set_share(self, queue: Queue, share: float, now: float) -> None:
        """The queue stays as many bytes ahead of its share, or behind it, as it was."""
        self._take_out(queue)
        stretch, queue.share = queue.share / share, share
        queue.start = self._virtual + (queue.start - self._virtual) * stretch
        queue.finish = self._virtual + (queue.finish - self._virtual) * stretch
        if queue.packets:
            self._insert(self._group(queue), queue)
            self._classify_all()

    def remove(self, queue: Queue, now: float) -> None:
        if queue.packets:
            self._take_out(queue)
            self._classify_all()

    def _group(self, queue: Queue) -> _Group:
        slot = 1 << ceil(log2(self.mtu / queue.share))
        if slot not in self._groups:
            self._groups[slot] = _Group(slot)
        return self._groups[slot]

    def _insert(self, group: _Group, queue: Queue) -> float:
        queue.finish = queue.start + queue.packets[0].size / queue.share
        start = queue.start // group.slot * group.slot
        group.slots.setdefault(start, deque()).append(queue)
        return start

    def _take_out(self, queue: Queue) -> None:
        slots = self._group(queue).slots
        for start, queues in list(slots.items()):
            if queue in queues:
                queues.remove(queue)
                if not queues:
                    del slots[start]

    def _next_slot(self, group: _Group) -> None:
        finish = group.finish
        del group.slots[group.start]
        self._classify(group)
        above = self._ready_above(group)
        if above is None or above.finish > finish:
            self._blocked &= -group.slot

    def _ready_above(self, group: _Group) -> _Group | None:
        ready = self._eligible & ~self._blocked & -2 * group.slot
        return self._groups[ready & -ready] if ready else None

    def _classify(self, group: _Group) -> None:
        bit = group.slot
        self._eligible &= ~bit
        self._ineligible &= ~bit
        self._blocked &= ~bit
        if not group.slots:
            return
        group.start = min(group.slots)
        group.finish = group.start + 2 * bit
        if group.start <= self._virtual:
            self._eligible |= bit
        else:
            self._ineligible |= bit
        above = self._ready_above(group)
        if above is not None and above.finish < group.finish:
            self._blocked |= bit

    def _classify_all(self) -> None:
        starts = [start for group in self._groups.values() for start in group.slots]
        self._virtual = max(self._virtual, min(starts, default=0.0))
        for slot in sorted(self._groups, reverse=True):
            self._classify(self._groups[slot])

    def _make_eligible(self) -> None:
        """The link never idles: if no group is eligible, virtual time jumps to the first that will be."""
        left = self._ineligible
        if not self._eligible:
            self._virtual = max(self._virtual, self._groups[left & -left].start)
        while left:
            bit = left & -left
            left ^= bit
            if self._groups[bit].start <= self._virtual:
                self._ineligible ^= bit
                self._eligible |= bit

"""Golestani's self-clocked fair queueing."""

from heapq import heapify, heappop, heappush

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler


class Scfq(Scheduler):
    """Virtual time is the stamp of the packet in service, so a packet can be stamped at the queue's head."""

    counts_queues = True

    def __init__(self, speed: float, mtu: int) -> None:
        super().__init__(speed, mtu)
        self._virtual = 0.0
        self._heads: list[tuple[float, int, Queue]] = []

    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None:
        queue.packets.append(packet)
        if len(queue.packets) == 1:
            self._stamp(queue, packet.size)

    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        if not self._heads:
            return None
        self._virtual, _, queue = heappop(self._heads)
        packet = queue.packets.popleft()
        if queue.packets:
            self._stamp(queue, queue.packets[0].size)
        return queue, packet

    def set_share(self, queue: Queue, share: float, now: float) -> None:
        left = (queue.finish - self._virtual) * queue.share
        queue.share = share
        if queue.packets:
            self.remove(queue, now)
            self._stamp(queue, left)

    def remove(self, queue: Queue, now: float) -> None:
        self._heads = [entry for entry in self._heads if entry[2] is not queue]
        heapify(self._heads)

    def _stamp(self, queue: Queue, size: float) -> None:
        queue.finish = self._virtual + size / queue.share
        heappush(self._heads, (queue.finish, next(self._order), queue))

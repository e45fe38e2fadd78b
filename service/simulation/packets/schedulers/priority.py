"""Strict priority among FIFO classes."""

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler


class Priority(Scheduler):
    """A queue is a class, and its `share` is the class's number. The least number is served first."""

    def __init__(self, speed: float, mtu: int) -> None:
        super().__init__(speed, mtu)
        self._backlogged: list[Queue] = []

    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None:
        if not queue.packets:
            self._backlogged.append(queue)
        queue.packets.append(packet)

    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        if not self._backlogged:
            return None
        queue = min(self._backlogged, key=lambda each: each.share)
        if len(queue.packets) == 1:
            self._backlogged.remove(queue)
        return queue, queue.packets.popleft()

    def set_share(self, queue: Queue, share: float, now: float) -> None:
        queue.share = share

    def remove(self, queue: Queue, now: float) -> None:
        if queue.packets:
            self._backlogged.remove(queue)

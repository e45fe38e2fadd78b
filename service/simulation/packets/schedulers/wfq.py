"""Weighted fair queueing: Parekh and Gallager's PGPS, with the fluid system's own virtual time."""

from collections import deque
from heapq import heapify, heappop, heappush, heapreplace

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler

_Heap = list[tuple[float, int, Queue]]
_ROUNDING = 1 + 1e-12


class Wfq(Scheduler):
    """Sends the packet that the fluid system (GPS) finishes first.

    While other packets wait, one of best effort is sent only once the fluid system has started on it, as in
    WF²Q. Otherwise it could run ahead on a share that a newcomer is about to get.
    """

    holds_back_best_effort = True

    def __init__(self, speed: float, mtu: int) -> None:
        super().__init__(speed, mtu)
        self._virtual = self._time = self._weights = 0.0
        self._fluid: _Heap = []  # the queues with a fluid backlog, by a time before which it does not end
        self._ready: _Heap = []  # by the head's virtual finish
        self._early: _Heap = []  # best effort, by the head's virtual start

    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None:
        self._advance(now)
        start = queue.finish if queue.active else self._virtual
        queue.finish = start + packet.size / queue.share
        if not queue.active:
            queue.active = True
            self._weights += queue.share
            heappush(self._fluid, (queue.finish, next(self._order), queue))
        queue.stamps.append((start, queue.finish))
        queue.packets.append(packet)
        if len(queue.packets) == 1:
            self._offer(queue)

    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        ready, early = self._ready, self._early
        if early:
            self._advance(now)
            while early and (early[0][0] <= self._virtual * _ROUNDING or not ready):
                _, order, queue = heappop(early)
                heappush(ready, (queue.stamps[0][1], order, queue))
        if not ready:
            return None
        queue = heappop(ready)[2]
        queue.stamps.popleft()
        if queue.stamps:
            self._offer(queue)
        return queue, queue.packets.popleft()

    def set_share(self, queue: Queue, share: float, now: float) -> None:
        self._advance(now)
        virtual, stretch, active = self._virtual, queue.share / share, queue.active

        def moved(stamp: float) -> float:
            return stamp if stamp <= virtual else virtual + (stamp - virtual) * stretch

        self.remove(queue, now)
        queue.share, queue.finish, queue.active = share, moved(queue.finish), active
        queue.stamps = deque((moved(start), moved(finish)) for start, finish in queue.stamps)
        if active:
            self._weights += share
            heappush(self._fluid, (queue.finish, next(self._order), queue))
        if queue.packets:
            self._offer(queue)

    def remove(self, queue: Queue, now: float) -> None:
        self._advance(now)
        for heap in (self._fluid, self._ready, self._early):
            heap[:] = [entry for entry in heap if entry[2] is not queue]
            heapify(heap)
        self._weights = sum(entry[2].share for entry in self._fluid)

    def _offer(self, queue: Queue) -> None:
        start, finish = queue.stamps[0]
        if queue.best_effort and self.holds_back_best_effort:
            heappush(self._early, (start, next(self._order), queue))
        else:
            heappush(self._ready, (finish, next(self._order), queue))

    def _advance(self, now: float) -> None:
        """Run the fluid system up to now. Its virtual time speeds up whenever a backlog ends."""
        if now == self._time:
            return
        work, fluid = (now - self._time) * self.speed, self._fluid
        self._time = now
        while fluid:
            finish, order, queue = fluid[0]
            needed = (finish - self._virtual) * self._weights
            if needed > work:
                self._virtual += work / self._weights
                return
            if queue.finish > finish:
                heapreplace(fluid, (queue.finish, order, queue))
                continue
            heappop(fluid)
            work -= needed
            self._virtual, queue.active = finish, False
            self._weights = self._weights - queue.share if fluid else 0.0

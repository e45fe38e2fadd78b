"""Shreedhar and Varghese's deficit round robin."""

from collections import deque

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler


class Drr(Scheduler):
    """A queue joins the round at its end, and its quantum is read when its turn begins."""

    takes_quanta = counts_queues = True

    def __init__(self, speed: float, mtu: int) -> None:
        super().__init__(speed, mtu)
        self._round: deque[Queue] = deque()
        self._in_turn = False  # whether the first of the round has had its quantum

    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None:
        queue.packets.append(packet)
        if not queue.active:
            queue.active, queue.deficit = True, 0
            self._round.append(queue)

    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        waiting, passed = self._round, 0
        while waiting:
            queue = waiting[0]
            if not self._in_turn:
                queue.deficit += queue.share
            self._in_turn = False
            if not queue.packets:
                waiting.popleft().active = False
            elif queue.packets[0].size <= queue.deficit:
                self._in_turn = True
                queue.deficit -= queue.packets[0].size
                return queue, queue.packets.popleft()
            else:
                waiting.rotate(-1)
                passed += 1
                if passed > len(waiting):
                    self._skip_idle_rounds()
                    passed = 0
        return None

    def set_share(self, queue: Queue, share: float, now: float) -> None:
        queue.share = share

    def remove(self, queue: Queue, now: float) -> None:
        if queue.active:
            self._in_turn &= self._round[0] is not queue
            self._round.remove(queue)

    def _skip_idle_rounds(self) -> None:
        """With small quanta, many rounds pass in which no queue can send."""
        rounds = min(-((each.deficit - each.packets[0].size) // each.share) for each in self._round) - 1
        for queue in self._round:
            queue.deficit += rounds * queue.share

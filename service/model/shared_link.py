"""The running totals of one `scfq` or `drr` link, whose flows' latencies depend on each other."""

import copy
from collections import Counter
from math import inf

from service.model.network import Link
from service.model.queues import Marks
from service.model.schedulers.drr import Round


class SharedLink:
    def __init__(self) -> None:
        self.started = 0
        """How many of its allocations have a `Start`."""
        self._rates: Counter[int] = Counter()  # on `drr` only
        self._least_rate = inf
        self._turn: Round | None = None
        self._quanta = 0  # their sum, in that round

    def copy(self) -> "SharedLink":
        twin = copy.copy(self)
        twin._rates = self._rates.copy()
        return twin

    def book(self, link: Link, rate: int, sign: int, *, started: bool) -> None:
        self.started += sign * started
        if not link.queueing.uses_quanta:
            return
        self._rates[rate] += sign
        if self._turn:
            self._quanta += sign * self._turn.quantum(rate)
        if self._rates[rate]:
            self._least_rate = min(self._least_rate, rate)
        else:
            del self._rates[rate]
            if rate == self._least_rate:
                self._least_rate = min(self._rates, default=inf)

    def raised(self, link: Link, marks: Marks, rate: int) -> Marks:
        """The marks, once an allocation at this rate has started."""
        least_rate = min(marks.least_rate, rate) if link.queueing.uses_quanta else marks.least_rate
        return Marks(max(marks.queues, self.started), least_rate, marks.earlier)

    def counted(self, flows: int, marks: Marks | None) -> tuple[int, float]:
        """The queues and the least rate that bounds must count. Marks bind no one who has not met them."""
        if marks is None or not self.started:
            return flows, self._least_rate
        return max(flows, marks.queues), min(self._least_rate, marks.least_rate) if self._rates else inf

    def most(self, turn: Round, reserved: int, flows: int) -> int:
        """The highest further rate whose quantum fits. So does any lower one, down to the least rate.

        Below that, the newcomer makes a longer round, in which all quanta round anew.
        """
        if turn != self._turn:
            self._turn, self._quanta = turn, self._sum(turn)
        spare, free = turn.length - self._quanta, turn.capacity - reserved
        if spare < 0:
            return -1
        if spare >= turn.least_quantum:
            return spare * turn.least_rate // turn.least_quantum
        if 0 < free < turn.least_rate:
            longer = turn._replace(least_rate=free)
            if self._sum(longer) + longer.least_quantum <= longer.length:
                return free
        return min(turn.least_rate - 1, free * turn.least_quantum // (turn.least_quantum + flows + 2))

    def _sum(self, turn: Round) -> int:
        return sum(turn.quantum(rate) * count for rate, count in self._rates.items())

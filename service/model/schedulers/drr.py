"""Deficit round robin, which takes a quantum for each queue."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from service.model.schedulers.base import Curve, Scheduler

if TYPE_CHECKING:
    from service.model.network import Link


class Drr(Scheduler):
    """Frame-based: nL/w + L/r + (L/w)(w − r)/(κ·m), the paper's (21)."""

    shared = uses_quanta = True

    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        packets = (other_flows + link.best_effort_queues) * mtu / link.capacity + mtu / rate
        return packets + self.round_bits(link, mtu, rate) / least_rate

    def curve(self, link: Link, mtu: int) -> Curve:
        packet_time = mtu / link.capacity
        frame = max(mtu / link.drr_kappa, 8)
        return Curve(link.best_effort_queues * packet_time, bits=mtu, per_flow=packet_time, frame=frame)

    def round_bits(self, link: Link, mtu: int, rate: int) -> float:
        kappa = min(link.drr_kappa, mtu / 8)  # no quantum is less than a byte
        return mtu * (link.capacity - rate) / (link.capacity * kappa)

    def least_quantum(self, link: Link, mtu: int) -> int:
        return max(1, int(mtu / 8 / link.drr_kappa))


class Round(NamedTuple):
    """One round of a link, in whole bytes.

    Quanta round up and the round's length rounds down. So while the quanta fit, each queue has at least its
    rate's share, and only best effort pays for the rounding.
    """

    least_quantum: int
    least_rate: int
    capacity: int

    @classmethod
    def of(cls, link: Link, mtu: int, least_rate: float) -> Round | None:
        """None if the link takes weights, or has no queue."""
        least = link.queueing.least_quantum(link, mtu)
        return None if least is None or least_rate == inf else cls(least, int(least_rate), link.capacity)

    @property
    def length(self) -> int:
        return self.least_quantum * self.capacity // self.least_rate

    def quantum(self, rate: int) -> int:
        return max(self.least_quantum, -(-self.least_quantum * rate // self.least_rate))

    def spare(self, rates: Iterable[int]) -> int:
        """The bytes that queues at these rates leave. Negative if they do not fit."""
        return self.length - sum(map(self.quantum, rates))

    def surely_holds(self, total_rate: int, queues: int) -> bool:
        """Whether the queues fit even if each gains a whole byte. It spares a look at each of them."""
        return self.least_quantum * (self.capacity - total_rate) >= (queues + 1) * self.least_rate

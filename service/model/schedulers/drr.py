"""Deficit round robin, which takes a quantum for each queue."""

from __future__ import annotations

from typing import TYPE_CHECKING

from service.model.schedulers.base import Curve, Scheduler

if TYPE_CHECKING:
    from service.model.network import Link


class Drr(Scheduler):
    """Frame-based: nL/w + L/r + (L/w)(w − r)/(κ·m), the paper's (21)."""

    shared = uses_quanta = True

    def latency(self, link: Link, mtu: int, rate: int, other_flows: int, least_rate: float) -> float:
        packets = (other_flows + link.best_effort_queues) * mtu / link.capacity + mtu / rate
        return packets + self.round_bits(link, mtu, rate) / least_rate

    def curve(self, link: Link, mtu: int) -> Curve:
        packet_time = mtu / link.capacity
        return Curve(link.best_effort_queues * packet_time, mtu, packet_time, frame=mtu / link.drr_kappa)

    def round_bits(self, link: Link, mtu: int, rate: int) -> float:
        return mtu * (link.capacity - rate) / (link.capacity * link.drr_kappa)

    def quantum(self, link: Link, mtu: int, rate: int, least_rate: float) -> float:
        """The slowest flow gets MTU/κ."""
        return mtu / link.drr_kappa * rate / least_rate

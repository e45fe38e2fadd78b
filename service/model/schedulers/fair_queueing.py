"""The schedulers that send packets in the order of their time stamps, and take a weight for each queue."""

from __future__ import annotations

from typing import TYPE_CHECKING

from service.model.schedulers.base import Curve, Scheduler

if TYPE_CHECKING:
    from service.model.network import Link


class Wfq(Scheduler):
    """Strictly rate-proportional, as PGPS and WF²Q are: L/w + p/r, where p is the flow's largest packet."""

    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        return mtu / link.capacity + packet / rate

    def curve(self, link: Link, mtu: int) -> Curve:
        return Curve(delay=mtu / link.capacity, packets=1)


class Qfq(Scheduler):
    """Group-based: 2L/w + 6L/r, the upper estimate of the paper's (6)."""

    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        return 2 * mtu / link.capacity + link.qfq_packets * mtu / rate

    def curve(self, link: Link, mtu: int) -> Curve:
        return Curve(delay=2 * mtu / link.capacity, bits=link.qfq_packets * mtu)


class Scfq(Scheduler):
    """Self-clocked: nL/w + p/r, as each of the n other queues may send one packet first."""

    shared = True

    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        return (other_flows + link.best_effort_queues) * mtu / link.capacity + packet / rate

    def curve(self, link: Link, mtu: int) -> Curve:
        packet_time = mtu / link.capacity
        return Curve(delay=link.best_effort_queues * packet_time, packets=1, per_flow=packet_time)

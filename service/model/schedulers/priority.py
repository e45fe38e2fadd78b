"""Strict priority among a few FIFO classes. `service.model.classes` decides what a class may hold."""

from __future__ import annotations

from typing import TYPE_CHECKING

from service.model.schedulers.base import Curve, Scheduler

if TYPE_CHECKING:
    from service.model.network import Link

MOST_CLASSES = 8

TrafficClass = tuple[float, int | None]
"""A budget: no packet of the class spends longer on the link, its sending included. And a buffer, or None if
the device can be given whatever the budget needs."""


def default_classes(capacity: int) -> tuple[TrafficClass, ...]:
    """Four, each with three times the budget of the one above. The first has time for 150,000 bits."""
    first = max(150_000 / capacity, 50e-6)
    return tuple((float(f"{first * 3**k:.2g}"), None) for k in range(4))


class Priority(Scheduler):
    """A flow's latency is the budget of its class, whatever its rate. These give the least of them."""

    uses_classes = True

    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        return min(budget for budget, _ in link.classes)

    def curve(self, link: Link, mtu: int) -> Curve:
        return Curve(delay=sorted(budget for budget, _ in link.classes)[0])

"""What a scheduler must say about itself.

It states its latency twice: as a formula for the checker, and as coefficients for the search. Neither is
derived from the other, so a mistake in one is caught by the other.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from service.model.network import Link


class Curve(NamedTuple):
    """The latency of a flow at rate r whose packets are at most p, beside n other queues, on a link of
    speed w whose least rate is m:

    delay + per_flow·n + (bits + packets·p)/r + frame·(1 − r/w)/m
    """

    delay: float
    bits: float = 0.0
    packets: int = 0
    per_flow: float = 0.0
    frame: float = 0.0


class Scheduler(ABC):
    shared = False
    """Whether a flow's latency depends on the other flows of the link."""
    uses_quanta = False
    """Whether it serves its queues in rounds, so that the link's least rate matters to all of them."""
    uses_classes = False
    """Whether flows share a few class queues, and have none of their own."""

    @abstractmethod
    def latency(
        self, link: Link, mtu: int, packet: int, rate: int, other_flows: int, least_rate: float
    ) -> float:
        """For the checker. `packet` is the flow's largest; `least_rate` the link's, its own included."""

    @abstractmethod
    def curve(self, link: Link, mtu: int) -> Curve:
        """For the search."""

    def round_bits(self, link: Link, mtu: int, rate: int) -> float:
        """A flow waits this, divided by the link's least rate, for the other queues' quanta."""
        return 0.0

    def least_quantum(self, link: Link, mtu: int) -> int | None:
        """The bytes a round of a queue at the link's least rate. None if the device takes weights."""
        return None

"""Packets, their queues, and what a link asks of its scheduler."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from math import inf
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from service.simulation.packets.engine import Route


@dataclass(slots=True, eq=False)
class Packet:
    size: int
    route: Route | None = None
    """None for best effort."""
    sent_at: float = 0.0
    hop: int = 0


@dataclass(slots=True, eq=False)
class Queue:
    share: float
    """Its weight, as a share of the link, or its quantum, or its number as a class."""
    buffer: float = inf
    best_effort: bool = False
    packets: deque[Packet] = field(default_factory=deque)
    held: int = 0
    """Bytes in the buffer, with the packet that is being sent."""
    on_empty: list[Callable[[], None]] = field(default_factory=list)
    """Each is called once, when the buffer next empties."""

    # The scheduler's own.
    start: float = 0.0
    finish: float = 0.0
    stamps: deque[tuple[float, float]] = field(default_factory=deque)
    deficit: float = 0.0
    active: bool = False


class Scheduler(ABC):
    takes_quanta = False
    counts_queues = False
    """Whether each queue delays the others, so that best effort may use only those that the link declares."""

    def __init__(self, speed: float, mtu: int) -> None:
        """`speed` is in bytes a second."""
        self.speed, self.mtu = speed, mtu
        self._order = count()

    @abstractmethod
    def enqueue(self, queue: Queue, packet: Packet, now: float) -> None: ...

    @abstractmethod
    def dequeue(self, now: float) -> tuple[Queue, Packet] | None:
        """The packet to send next. Called whenever the link falls free."""

    @abstractmethod
    def set_share(self, queue: Queue, share: float, now: float) -> None:
        """It applies at once to the packets that wait."""

    @abstractmethod
    def remove(self, queue: Queue, now: float) -> None:
        """Forget the queue. Its packets stay in it."""

"""UDP sources. Delays come from the kernel's timestamps at both ends, which share one clock."""

import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import ceil, inf
from typing import NamedTuple

from service.lab.namespaces import Namespace

MTU = 1538
_HEADERS = 66
"""Bytes on the wire beside the payload: Ethernet with its framing, IPv4 and UDP."""
_LONGEST_S = 180
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE, _SO_TIMESTAMPING = 32, 33, 37
_STAMP_SENT, _STAMP_RECEIVED, _REPORT_STAMPS, _WITHOUT_PAYLOAD = 2, 8, 16, 2048


class Packet(NamedTuple):
    sent: float
    delay_ms: float
    """Infinite if it was lost."""


class Delays(NamedTuple):
    """Of the packets that arrived, in ms."""

    sent: int
    lost: int
    median: float
    p99: float
    worst: float

    @classmethod
    def of(cls, packets: Sequence[Packet], start: float, end: float) -> "Delays":
        every = sorted(packet.delay_ms for packet in packets if start <= packet.sent < end)
        arrived = [delay for delay in every if delay < inf]
        ranks = (arrived[ceil(q * len(arrived)) - 1] if arrived else inf for q in (0.5, 0.99, 1))
        return cls(len(every), len(every) - len(arrived), *ranks)


class Stream:
    """Whole bursts, at just under a rate. After a stall it does not catch up, so it keeps to its bucket."""

    def __init__(
        self, source: Namespace, sink: Namespace, to: tuple[str, int], rate: int, size: int, burst: int
    ) -> None:
        self._out, self._in, self._to = source.udp(), sink.udp(), to
        self._size, self._burst, self._gap = size, burst, 8 * size * burst / rate
        self._sent: list[float] = []
        self._arrived: dict[int, float] = {}
        for end, stamps in ((self._out, _STAMP_SENT | _WITHOUT_PAYLOAD), (self._in, _STAMP_RECEIVED)):
            end.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPING, stamps | _REPORT_STAMPS)
        self._in.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 2**23)
        self._in.bind(to)

    def step(self) -> float:
        for _ in range(self._burst):
            sent = time.time()
            self._out.sendto(struct.pack("I", len(self._sent)).ljust(self._size - _HEADERS), self._to)
            with suppress(BlockingIOError):
                while True:
                    sent = max(sent, _stamp(self._out.recvmsg(0, 512, socket.MSG_ERRQUEUE)[1]))
            self._sent.append(sent)
        self._receive()
        return self._gap

    def packets(self) -> list[Packet]:
        """Once it has stopped."""
        self._receive()
        return [Packet(at, 1000 * (self._arrived.get(n, inf) - at)) for n, at in enumerate(self._sent)]

    def _receive(self) -> None:
        with suppress(BlockingIOError):
            while True:
                data, notes, *_ = self._in.recvmsg(4, 512)
                self._arrived[struct.unpack("I", data)[0]] = _stamp(notes)


class Flood:
    """Best effort that fills a link's queue at once, and then offers a fifth more than it carries."""

    def __init__(self, router: Namespace, neighbour: str, capacity: int) -> None:
        self._out, self._to, self._per_second = router.udp(), (neighbour, 9), 1.2 * capacity / 8 / MTU
        self._out.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, 2**23)
        self._last = -inf

    def step(self) -> float:
        now, payload = time.monotonic(), bytes(MTU - _HEADERS)
        with suppress(OSError):  # its link has failed
            for _ in range(ceil(min(now - self._last, 0.25) * self._per_second)):
                self._out.sendto(payload, self._to)
        self._last = now
        return 0.01


@contextmanager
def running(sources: Sequence[Stream | Flood]) -> Iterator[None]:
    """For three minutes at most."""
    stop, end = threading.Event(), time.monotonic() + _LONGEST_S

    def repeat(step: Callable[[], float]) -> None:
        while not stop.wait(step()) and time.monotonic() < end:
            pass

    threads = [threading.Thread(target=repeat, args=(source.step,), daemon=True) for source in sources]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _stamp(notes: list[tuple[int, int, bytes]]) -> float:
    for level, kind, data in notes:
        if (level, kind) == (socket.SOL_SOCKET, _SO_TIMESTAMPING):
            seconds, nanoseconds = struct.unpack_from("ll", data)
            return float(seconds + nanoseconds / 1e9)
    return time.time()

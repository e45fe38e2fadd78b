"""Sources that send all that their token buckets allow, at the moments that they are told to."""

from collections.abc import Callable
from math import inf

from service.simulation.packets.engine import Route

_CRUMB = 1e-6
"""Bytes of rounding error in a bucket."""


class Source:
    """Greedy from `start` until `stop`, except while it saves up for a burst. It starts with full buckets."""

    def __init__(
        self, route: Route, rate: float, burst: int, largest: int, peak: float | None = None
    ) -> None:
        """Rates are in bytes a second. The peak rate's bucket is one largest packet deep."""
        self.route = route
        self.largest = min(largest, burst)
        self.next_size: Callable[[], int] = lambda: self.largest
        self.start = self.stop = self.lease_end = inf
        self._rate, self._burst, self._peak, self._peak_depth = rate, burst, peak, largest
        self._tokens, self._peak_tokens = float(burst), float(largest)
        self._filled_at = route.engine.now
        self._size = 0
        self._plan = 0  # a wake-up of an earlier plan does nothing

    @property
    def peak_time(self) -> float:
        """How long a whole burst takes to leave."""
        if self._peak is None or self._peak == self._rate:
            return 0.0
        return max(0, self._burst - self._peak_depth) / (self._peak - self._rate)

    @property
    def refill_time(self) -> float:
        return self._burst / self._rate

    def burst_at(self, time: float) -> None:
        """Send nothing until then."""
        self._plan += 1
        time = max(time, self.start, self.route.engine.now)
        if time < inf and self.largest:
            self.route.engine.at(time, self._send, self._plan)

    def burst_after_turn(self, time: float) -> None:
        """Send one small packet then, and the burst as soon as the first link has served it."""
        self._plan += 1
        time = max(time, self.start, self.route.engine.now)
        if time < inf and self.largest:
            self.route.engine.at(time, self._probe, self._plan)

    def _probe(self, plan: int) -> None:
        if plan != self._plan:
            return
        route = self.route
        queue = route.ports[0].queue_of(route.key)
        if queue and self._may_send() and not self._take(min(64, self.largest)):
            queue.on_empty.append(lambda: self._send(plan))
        else:
            self._send(plan)

    def _send(self, plan: int) -> None:
        engine = self.route.engine
        while plan == self._plan and self._may_send():
            self._size = self._size or self.next_size()
            if wait := self._take(self._size):
                engine.at(engine.now + max(wait, engine.now * 1e-15), self._send, plan)
                return
            self._size = 0

    def _may_send(self) -> bool:
        engine = self.route.engine
        return engine.now < self.stop and engine.now < self.lease_end and engine.budget > 0

    def _take(self, size: int) -> float:
        """Send a packet if it conforms. Otherwise, the time until it does."""
        now = self.route.engine.now
        elapsed, self._filled_at = now - self._filled_at, now
        self._tokens = min(self._burst, self._tokens + elapsed * self._rate)
        wait = (size - self._tokens) / self._rate if size > self._tokens + _CRUMB else 0.0
        if self._peak:
            self._peak_tokens = min(self._peak_depth, self._peak_tokens + elapsed * self._peak)
            if size > self._peak_tokens + _CRUMB:
                wait = max(wait, (size - self._peak_tokens) / self._peak)
        if not wait:
            self._tokens -= size
            self._peak_tokens -= size
            self.route.send(size)
        return wait

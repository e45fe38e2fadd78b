"""What the devices still hold of flows that the books have let go. Times are seconds since 1970."""

from math import inf
from typing import NamedTuple


class ClassShare(NamedTuple):
    """What one flow brings to a `priority` link."""

    traffic_class: int
    entry: str | None
    """The link that it arrives on. None where it starts."""
    burst: int
    rate: int
    budget: float = inf
    """Of its class. A share that retires is owed the budget that it had, even if the link's has risen."""


class Retiring(NamedTuple):
    """A queue that stays on its link until it has surely emptied."""

    link: str
    flow: str
    route_id: int
    rate: int
    buffer: int
    until: float
    most_queues: int
    """On a shared link: its last packets are on time while the link has no more queues than this."""
    least_rate: int
    """Likewise, while a `drr` link's least rate is no less than this."""
    share: ClassShare | None = None
    """On a `priority` link. Its rate may exceed the flow's, to work off the burst sooner."""


class Marks(NamedTuple):
    """The most queues and the least rate that an `scfq` or `drr` link has had since it was last empty.

    A flow served at just its own rate never catches up, so it carries the worst latency that it has met. Its
    bound therefore counts these, and not the flows of the moment. Quanta never shrink under it.
    """

    queues: int = 0
    least_rate: float = inf
    earlier: tuple[tuple[float, int], ...] = ()
    """(until, least rate), in order: the quanta that stay in force while queues retire."""

    def least_rate_at(self, time: float) -> float:
        return next((rate for until, rate in self.earlier if until > time), self.least_rate)

"""Simulated time, the links, and the way of a packet along its route."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import count, repeat
from math import inf
from typing import Any, Literal

from service.simulation.packets.schedulers.base import Packet, Queue, Scheduler

_ROUNDING = 1e-9
"""A delay may exceed its limit by this share, and by as many seconds."""
_CRUMB = 1e-3
"""Bytes of rounding error that a policer forgives."""


class Engine:
    def __init__(self) -> None:
        self.now = 0.0
        self.budget = inf
        """Transmissions left. Once they are spent, nothing new is sent."""
        self._events: list[tuple[float, int, Callable[[Any], None], Any]] = []
        self._order = count()

    def at(self, time: float, action: Callable[[Any], None], argument: Any = None) -> None:
        heappush(self._events, (time, next(self._order), action, argument))

    def run(self, until: float = inf, most_events: int | None = None) -> bool:
        """Run what happens before `until`. False if `most_events` did not get that far."""
        events = self._events
        for _ in repeat(None) if most_events is None else repeat(None, most_events):
            if not events or events[0][0] >= until:
                if until < inf:
                    self.now = max(self.now, until)
                return True
            self.now, _order, action, argument = heappop(events)
            action(argument)
        return False


@dataclass(eq=False)
class Route:
    """One path of one flow, and what became of the packets that were sent on it."""

    engine: Engine
    key: Hashable
    """Names its queue on every port."""
    ports: list[Port]
    deadline: float = inf
    bound: float = inf
    """The delay bound in force. A path that its flow has left has none."""
    dawdle: Callable[[], float] = lambda: 1.0
    """The share of its longest delay that a node takes for the next packet."""
    exempt: bool = False
    """Its flow is down, and is promised nothing."""
    failed: set[Port] = field(default_factory=set)

    packets: int = 0
    hops: int = 0
    late: int = 0
    over_bound: int = 0
    dropped: int = 0
    worst_delay: float = 0.0
    worst_over_bound: float = 0.0
    """The largest ratio of a delay to the bound that was in force when the packet arrived."""

    def __post_init__(self) -> None:
        self._last_arrival = [0.0] * len(self.ports)

    def send(self, size: int) -> None:
        engine = self.engine
        engine.budget -= len(self.ports)
        self.forward(Packet(size, self, engine.now), engine.now)

    def forward(self, packet: Packet, time: float) -> None:
        """The packet reaches its next node at `time`. A node keeps the route's packets in order."""
        hop = packet.hop
        if hop == len(self.ports):
            self.engine.at(time, self._deliver, packet)
            return
        port = self.ports[hop]
        if port.node_delay:
            time = max(time + port.node_delay * self.dawdle(), self._last_arrival[hop])
            self._last_arrival[hop] = time
        self.engine.at(time, port.receive, packet)

    def lose(self, port: Port) -> None:
        if not self.exempt and port not in self.failed:
            self.dropped += 1

    def _deliver(self, packet: Packet) -> None:
        if self.exempt:
            return
        delay = self.engine.now - packet.sent_at
        self.packets += 1
        self.hops += packet.hop
        if delay > self.worst_delay:
            self.worst_delay = delay
        if delay > self.worst_over_bound * self.bound:
            self.worst_over_bound = delay / self.bound
        least = delay * (1 - _ROUNDING) - _ROUNDING
        self.late += least > self.deadline
        self.over_bound += least > self.bound


@dataclass(frozen=True)
class BestEffort:
    """The other traffic on a link, which takes all that the scheduler gives it."""

    when: Literal["never", "always", "in_the_way"] = "in_the_way"
    """`in_the_way` starts just before a guaranteed packet arrives, and lasts while any waits."""
    size: int | None = None
    """Of its packets. None is the MTU."""
    backlog: int = 2
    """Packets in each of its queues."""


@dataclass(slots=True)
class Classifier:
    """Puts one route's packets in a queue that it shares, and drops those beyond its token bucket."""

    queue: Hashable
    rate: float
    burst: float
    _used: float = 0.0
    _seen_at: float = 0.0

    def passes(self, size: int, now: float) -> bool:
        self._used, self._seen_at = max(0.0, self._used - (now - self._seen_at) * self.rate), now
        if self._used + size > self.burst + _CRUMB:
            return False
        self._used += size
        return True


class Port:
    """The sending end of a link. It never interrupts a packet."""

    def __init__(self, engine: Engine, scheduler: Scheduler) -> None:
        self.engine, self.scheduler = engine, scheduler
        self.propagation = self.node_delay = 0.0
        self.uncounted_bytes = 0
        """Framing that each packet takes on the wire, and that the scheduler does not know of."""
        self.queues: dict[Hashable, Queue] = {}
        self.classifiers: dict[Hashable, Classifier] = {}
        """For the routes that have no queue of their own."""
        self.fills_gaps = False
        """Whether best effort, having no queue with a share, is sent when all queues are empty."""
        self._best_effort = BestEffort()
        self._best_effort_queues: list[Queue] = []
        self._filler = Packet(scheduler.mtu)
        self._busy = False
        self._waiting = 0

    def set_queue(self, key: Hashable, share: float, buffer: float = inf, best_effort: bool = False) -> None:
        queue = self.queues.get(key)
        if queue is None:
            queue = self.queues[key] = Queue(share, best_effort=best_effort)
            if best_effort:
                self._best_effort_queues.append(queue)
        elif queue.share != share:
            self.scheduler.set_share(queue, share, self.engine.now)
        queue.buffer = buffer

    def set_classifiers(self, classifiers: dict[Hashable, Classifier]) -> None:
        """A route that had one keeps what it has used of its bucket."""
        known, self.classifiers = self.classifiers, classifiers
        for key in known.keys() & classifiers.keys():
            new = classifiers[key]
            classifiers[key] = replace(known[key], queue=new.queue, rate=new.rate, burst=new.burst)

    def queue_of(self, route_key: Hashable) -> Queue | None:
        classifier = self.classifiers.get(route_key)
        return self.queues.get(classifier.queue if classifier else route_key)

    def remove_queue(self, key: Hashable) -> None:
        queue = self.queues.pop(key)
        self.scheduler.remove(queue, self.engine.now)
        if queue.best_effort:
            self._best_effort_queues.remove(queue)
        for packet in queue.packets:
            if packet.route:
                self._waiting -= 1
                packet.route.lose(self)

    def replace_scheduler(self, scheduler: Scheduler) -> None:
        """The packets that wait are handed to the new one."""
        self.scheduler = scheduler
        for queue in self.queues.values():
            packets = list(queue.packets)
            queue.packets.clear()
            queue.stamps.clear()
            queue.finish, queue.active = 0.0, False
            for packet in packets:
                scheduler.enqueue(queue, packet, self.engine.now)

    def load(self, best_effort: BestEffort | None = None) -> None:
        """Offer this best effort from now on. Without one, offer the same to queues that are new."""
        self._best_effort = best_effort = best_effort or self._best_effort
        self._filler = Packet(best_effort.size or self.scheduler.mtu)
        if best_effort.when == "always" or (best_effort.when == "in_the_way" and self._waiting):
            self._crowd()

    def receive(self, packet: Packet) -> None:
        route = packet.route
        assert route is not None
        queue, classifier = self.queue_of(route.key), self.classifiers.get(route.key)
        policed = classifier and not classifier.passes(packet.size, self.engine.now)
        if queue is None or policed or queue.held + packet.size > queue.buffer:
            route.lose(self)
            return
        self._waiting += 1
        if self._waiting == 1 and self._best_effort.when == "in_the_way":
            self._crowd()
        queue.held += packet.size
        self.scheduler.enqueue(queue, packet, self.engine.now)
        if not self._busy:
            self._send_next(None)

    def _crowd(self) -> None:
        if self.engine.budget <= 0:
            return
        for queue in self._best_effort_queues:
            for _ in range(self._best_effort.backlog - len(queue.packets)):
                self.engine.budget -= 1
                self.scheduler.enqueue(queue, self._filler, self.engine.now)
        if not self._busy:
            self._send_next(None)

    def _send_next(self, sent: tuple[Queue, Packet] | None) -> None:
        engine, scheduler = self.engine, self.scheduler
        now = engine.now
        if sent:
            queue, packet = sent
            if packet.route:
                queue.held -= packet.size
                packet.hop += 1
                packet.route.forward(packet, now + self.propagation)
                if queue.on_empty and not queue.held:
                    emptied, queue.on_empty = queue.on_empty, []
                    for action in emptied:
                        action()
        chosen = scheduler.dequeue(now)
        if chosen:
            queue, packet = chosen
            if packet.route:
                self._waiting -= 1
            elif self._more_best_effort():
                scheduler.enqueue(queue, self._filler, now)
        elif self.fills_gaps and self._more_best_effort():
            packet = self._filler
        else:
            self._busy = False
            return
        self._busy = True
        engine.at(now + (packet.size + self.uncounted_bytes) / scheduler.speed, self._send_next, chosen)

    def _more_best_effort(self) -> bool:
        when = self._best_effort.when
        if self.engine.budget > 0 and (when == "always" or (self._waiting and when == "in_the_way")):
            self.engine.budget -= 1
            return True
        return False

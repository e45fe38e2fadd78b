"""Devices and sources that do exactly what the API's answers say, and use all the freedom left to them."""

from collections.abc import Callable, Hashable
from datetime import datetime
from itertools import cycle
from math import inf
from random import Random

from api_schemas import Flow, Schedule
from service.simulation.packets.answers import Answers
from service.simulation.packets.engine import Classifier, Engine, Port, Route
from service.simulation.packets.schedulers import SCHEDULERS
from service.simulation.packets.sources import Source

_MOST_BEST_EFFORT_QUEUES = 1000
_SMALLEST_PACKET = 40
INSTANT = 1e-7
"""Seconds: "just before"."""


class Network:
    def __init__(self, epoch: datetime, seed: int | None = None) -> None:
        """Without a seed, packets are of the largest size, nodes take their longest, and sources switch last.

        With one, each source draws those three.
        """
        self.epoch, self.engine = epoch, Engine()
        self.ports: dict[str, Port] = {}
        self.sources: dict[str, Source] = {}
        """Each active flow's, on its present path."""
        self.routes: list[Route] = []
        """Every path that a flow has had."""
        self._random = None if seed is None else Random(seed)
        self._leaving: dict[str, list[Source]] = {}

    def seconds(self, time: datetime | None, default: float) -> float:
        return default if time is None else (time - self.epoch).total_seconds()

    def program(self, answers: Answers) -> None:
        """Bring every device and source in line with the answers, in one instant."""
        topology = answers.topology
        nodes = {node.id: node for node in topology.nodes}
        working = set()
        for link in topology.links:
            if link.id in answers.schedules and "down" not in (
                link.status,
                nodes[link.source].status,
                nodes[link.target].status,
            ):
                port = self._program_link(answers.schedules[link.id], topology.mtu_bytes)
                port.propagation, port.node_delay = link.delay_ms / 1e3, nodes[link.source].delay_ms / 1e3
                working.add(link.id)
        for name in self.ports.keys() - working:
            self._fail(self.ports[name])
        flows = {flow.id: flow for flow in answers.flows}
        for name in (self.sources.keys() | self._leaving.keys()) - flows.keys():
            self._tear_down(name)
        for flow in answers.flows:
            self._follow(flow, topology.mtu_bytes)

    def _program_link(self, schedule: Schedule, mtu: int) -> Port:
        kind, speed = SCHEDULERS[schedule.scheduler], schedule.capacity_bps / 8
        port = self.ports.get(schedule.link)
        if port is None:
            port = self.ports[schedule.link] = Port(self.engine, kind(speed, mtu))

        def share(weight: float, quantum: float | None) -> float:
            if kind.takes_quanta:
                return max(int(quantum or 0), schedule.least_quantum_bytes or 1)
            return weight

        wanted: dict[Hashable, tuple[float, float, bool]] = {}
        classifiers: dict[Hashable, Classifier] = {}
        for shared in schedule.classes:
            wanted[f"class {shared.traffic_class}"] = (shared.traffic_class, shared.buffer_bytes, False)
        for queues in (schedule.items, schedule.retiring):
            for each in queues:
                if schedule.classes:
                    classifiers[each.flow, each.route_id] = Classifier(
                        f"class {each.traffic_class}", each.rate_bps / 8, each.burst_bytes or 0
                    )
                    continue
                wanted[each.flow, each.route_id] = (
                    share(each.weight, each.quantum_bytes),
                    each.buffer_bytes,
                    False,
                )
        weight, quantum = schedule.best_effort_weight, schedule.best_effort_quantum_bytes or 0
        has_share = bool(quantum if kind.takes_quanta else weight)
        if has_share:
            number = min(max(1, schedule.best_effort_queues), _MOST_BEST_EFFORT_QUEUES)
            wanted |= dict.fromkeys(range(number), (share(weight / number, quantum / number), inf, True))
        port.fills_gaps = not has_share and (schedule.best_effort_queues > 0 or not kind.counts_queues)

        for key in [key for key in port.queues if key not in wanted]:
            port.remove_queue(key)
        for key, settings in wanted.items():
            port.set_queue(key, *settings)
        port.set_classifiers(classifiers)
        if (type(port.scheduler), port.scheduler.speed, port.scheduler.mtu) != (kind, speed, mtu):
            port.replace_scheduler(kind(speed, mtu))
        port.load()
        return port

    def _fail(self, port: Port) -> None:
        for route in self.routes:
            if port in route.ports:
                route.failed.add(port)
        port.fills_gaps = False
        for key in list(port.queues):
            port.remove_queue(key)

    def _tear_down(self, name: str) -> None:
        for source in (self.sources.pop(name, None), *self._leaving.pop(name, ())):
            if source:
                source.stop, source.route.bound = min(source.stop, self.engine.now), inf

    def _follow(self, flow: Flow, mtu: int) -> None:
        now, source = self.engine.now, self.sources.get(flow.id)
        start = max(now, self.seconds(flow.usable_from, now))
        path = (flow.id, flow.route_id), [self.ports[hop.link] for hop in flow.hops]
        if source and (source.route.key, source.route.ports) != path:  # a backup may have its path's id
            latest = max(now, self.seconds(flow.switch_by, now))
            early = flow.hops and self._random and self._random.random() < 0.5
            source.stop = min(start, latest) if early else latest
            source.route.bound = inf
            start = max(start, source.stop)
            self._last_burst(source)
            self._leaving.setdefault(flow.id, []).append(self.sources.pop(flow.id))
        if flow.hops and flow.id not in self.sources:
            self.sources[flow.id] = self._new_source(flow, mtu, start)
        for each in (self.sources.get(flow.id), *self._leaving.get(flow.id, ())):
            if each:
                each.lease_end = self.seconds(flow.expires_at, inf)
        if flow.delay_bound_ms is not None:
            self.sources[flow.id].route.bound = flow.delay_bound_ms / 1e3
        elif source:
            source.route.exempt = True

    def _last_burst(self, source: Source) -> None:
        """Leave the old queues as full as can be."""
        time = source.stop - source.peak_time - INSTANT
        save_from = max(self.engine.now, time - source.refill_time)
        self.engine.at(save_from, source.burst_at, time)

    def _new_source(self, flow: Flow, mtu: int, start: float) -> Source:
        ports = [self.ports[hop.link] for hop in flow.hops]
        route = Route(self.engine, (flow.id, flow.route_id), ports, flow.deadline_ms / 1e3)
        self.routes.append(route)
        peak = flow.peak_rate_bps / 8 if flow.peak_rate_bps else None
        source = Source(route, flow.rate_bps / 8, flow.burst_bytes, flow.max_packet_bytes or mtu, peak)
        if self._random:
            largest, smallest = source.largest, min(source.largest, _SMALLEST_PACKET)
            sizes = [largest, largest, smallest, *(self._random.randint(smallest, largest) for _ in range(3))]
            if self._random.random() < 0.5:
                source.next_size = cycle(self._random.choices(sizes, k=101)).__next__
            if self._random.random() < 0.5:
                route.dawdle = _in_spells(self._random)
        source.start = start
        source.burst_at(start)
        return source


def _in_spells(random: Random) -> Callable[[], float]:
    """A slow spell and then a quick one bunch a route's packets."""
    spells = [[random.choice([0.0, 1.0, random.random()])] * random.randint(1, 12) for _ in range(16)]
    return cycle([share for spell in spells for share in spell]).__next__

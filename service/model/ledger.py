"""The flows of one network in memory, advanced one change at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from service.model.flow import NO_ROUTE, Flow, Route
from service.model.neighbours import NeighbourTable
from service.model.network import Topology
from service.model.queues import Marks, Retiring
from service.model.schedulers.drr import Round
from service.model.shared_link import SharedLink
from service.model.snapshot import LOAD, Snapshot


class Ledger:
    """Does the bookkeeping and judges nothing: ask the checker before `add`.

    Not thread-safe, but the snapshots that it hands out are.
    """

    def __init__(
        self,
        topology: Topology,
        flows: Iterable[Flow] = (),
        marks: Mapping[str, Marks] = {},
        retiring: Iterable[Retiring] = (),
        now: float = 0.0,
        *,
        whole_quanta: bool = True,
    ) -> None:
        self.topology = topology
        self.flows: dict[str, Flow] = {}
        self.down: dict[str, Flow] = {}
        """Those of `flows` that hold nothing."""
        self.unprotected: dict[str, Flow] = {}
        """Those that have a path, and lack the backup that they asked for."""
        self.marks: dict[str, Marks] = {}
        """By shared link. They count while the link has an allocation that has started."""
        self.retiring: dict[str, tuple[Retiring, ...]] = {}
        """By link. Some may have ended."""
        self.waiting: dict[str, dict[str, tuple[float, int]]] = {}
        """By link and flow: the `usable_from` and the rate of each queue that was made to wait."""
        self._load = np.zeros(len(topology.links), LOAD)
        self._load["least_rate"] = self._load["most"] = math.inf
        self._shared: dict[int, SharedLink] = {}
        self._neighbours = NeighbourTable(topology, self._load)
        self._releases, self._whole_quanta = 0, whole_quanta
        self._snapshot: Snapshot | None = None
        self._now = now
        self.note(retiring, marks, now)
        for flow in flows:
            self.add(flow)

    def snapshot(self) -> Snapshot:
        """O(links) after a change, and free until the next one."""
        if self._snapshot is None:
            self._snapshot = Snapshot(
                self.topology, self._load.copy(), self._neighbours.view(), self._releases, self._whole_quanta
            )
        return self._snapshot

    def copy(self) -> "Ledger":
        """To try changes on. Far quicker than building one, though it too grows with the flows."""
        twin = Ledger(self.topology, now=self._now, whole_quanta=self._whole_quanta)
        twin.flows, twin.down, twin.unprotected = self.flows.copy(), self.down.copy(), self.unprotected.copy()
        twin._load[:] = self._load
        twin.marks, twin.retiring, twin.waiting = self.marks.copy(), self.retiring.copy(), self.waiting.copy()
        twin._shared = {index: shared.copy() for index, shared in self._shared.items()}
        twin._neighbours = self._neighbours.copy(twin._load)
        return twin

    def on(self, topology: Topology) -> "Ledger":
        """The same flows on another topology. One that has lost a link holds nothing until it is replaced."""
        gone = self.topology.link_index.keys() - topology.link_index.keys()
        return Ledger(
            topology,
            (
                replace(flow, route=NO_ROUTE)
                if gone and any(not gone.isdisjoint(held.links) for held in flow.route.allocations)
                else flow
                for flow in self.flows.values()
            ),
            self.marks,
            chain.from_iterable(self.retiring.values()),
            self._now,
            whole_quanta=self._whole_quanta,
        )

    def note(self, retiring: Iterable[Retiring], marks: Mapping[str, Marks], now: float) -> None:
        """Take in what a change at `now` leaves on the devices."""
        self._now = max(self._now, now)
        by_link = defaultdict(list)
        for queue in retiring:
            by_link[queue.link].append(queue)
        for link_id, queues in by_link.items():
            staying = (queue for queue in self.retiring.get(link_id, ()) if queue.until > now)
            self.retiring[link_id] = (*staying, *queues)
        for link_id, mark in marks.items():
            index = self.topology.link_index.get(link_id)
            if index is not None and self.topology.links[index].queueing.shared:
                self.marks[link_id], self._snapshot = mark, None
                self._count(index)

    def marks_in_force(self) -> dict[str, Marks]:
        """Without those of links whose allocations are all new, which a handover will give new marks."""
        links = (self.topology.links[index].id for index, shared in self._shared.items() if shared.started)
        return {link_id: self.marks[link_id] for link_id in links if link_id in self.marks}

    def unmet_marks(self, route: Route) -> list[str]:
        """The links whose marks do not count now, and would again with this route in place."""
        return [
            link_id
            for held, start in (route.parts if self.marks else ())
            for link_id in held.links
            if start
            and link_id in self.marks
            and not ((shared := self._shared.get(self.topology.link_index[link_id])) and shared.started)
        ]

    def add(self, flow: Flow) -> None:
        if flow.id in self.flows:
            raise KeyError(f"flow {flow.id!r} is already held")
        self._hold(flow)

    def replace(self, flow: Flow) -> Flow:
        """Put this in place of the flow of the same id, and return that. The order of `flows` is kept."""
        old = self.flows[flow.id]
        self._let_go(old)
        self._hold(flow)
        self._compact()
        return old

    def remove(self, flow_id: str) -> Flow:
        flow = self.flows.pop(flow_id)
        self._let_go(flow)
        self._compact()
        return flow

    def _hold(self, flow: Flow) -> None:
        self._snapshot = None
        self._book(flow, +1)
        self.flows[flow.id] = flow
        if flow.is_down:
            self.down[flow.id] = flow
        elif flow.request.protection != "none" and not flow.route.backup:
            self.unprotected[flow.id] = flow
        self._neighbours.add(flow)

    def _let_go(self, flow: Flow) -> None:
        self._snapshot = None
        self._releases += 1
        self.down.pop(flow.id, None)
        self.unprotected.pop(flow.id, None)
        self._book(flow, -1)
        self._neighbours.remove(flow.id)

    def _book(self, flow: Flow, sign: int) -> None:
        topology, load = self.topology, self._load
        hops = [
            (topology.link_index[link_id], rate, start)
            for held, start in flow.route.parts
            for link_id, rate in zip(*held, strict=True)
        ]
        for index, rate, start in hops:
            link = topology.links[index]
            reserved, flows, _, *rest = load.item(index)
            load[index] = (reserved + sign * rate, flows + sign, flows + sign, *rest)
            if start and start.usable_from and start.usable_from > self._now:
                waiting = {
                    name: each for name, each in self.waiting.get(link.id, {}).items() if each[0] > self._now
                }
                waiting.pop(flow.id, None)
                self.waiting[link.id] = (
                    waiting | {flow.id: (start.usable_from, rate)} if sign > 0 else waiting
                )
            if link.queueing.shared:
                shared = self._shared.get(index) or self._shared.setdefault(index, SharedLink())
                shared.book(link, rate, sign, started=start is not None)
                if start and sign > 0:
                    self.marks[link.id] = shared.raised(link, self.marks.get(link.id, Marks()), rate)
                self._count(index)

    def _count(self, index: int) -> None:
        if shared := self._shared.get(index):
            link = self.topology.links[index]
            reserved, flows, _, _, _, *members = self._load.item(index)
            queues, least_rate = shared.counted(flows, self.marks.get(link.id))
            turn = Round.of(link, self.topology.mtu, least_rate) if self._whole_quanta else None
            most = shared.most(turn, reserved, flows) if turn else math.inf
            self._load[index] = (reserved, flows, queues, least_rate, most, *members)

    def _compact(self) -> None:
        if self._neighbours.mostly_released:
            self._neighbours = NeighbourTable(self.topology, self._load)
            for flow in self.flows.values():
                self._neighbours.add(flow)

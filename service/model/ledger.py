"""The flows of one network in memory, advanced one change at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from service.model.flow import NO_ROUTE, Flow
from service.model.neighbours import NeighbourTable
from service.model.network import Topology
from service.model.snapshot import LOAD, Snapshot


class Ledger:
    """Does the bookkeeping and judges nothing: ask the checker before `add`.

    Not thread-safe, but the snapshots that it hands out are.
    """

    def __init__(self, topology: Topology, flows: Iterable[Flow] = ()) -> None:
        self.topology = topology
        self.flows: dict[str, Flow] = {}
        self.down: dict[str, Flow] = {}
        """Those of `flows` that hold nothing."""
        self.unprotected: dict[str, Flow] = {}
        """Those that have a path, and lack the backup that they asked for."""
        self._load = np.zeros(len(topology.links), LOAD)
        self._reserved = self._load["reserved"]
        self._flow_count = self._load["flows"]
        self._least_rate = self._load["least_rate"]
        self._least_rate[:] = math.inf
        self._drr_rates: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._neighbours = NeighbourTable(topology, self._load)
        self._releases = 0
        self._snapshot: Snapshot | None = None
        for flow in flows:
            self.add(flow)

    def snapshot(self) -> Snapshot:
        """O(links) after a change, and free until the next one."""
        if self._snapshot is None:
            self._snapshot = Snapshot(
                self.topology, self._load.copy(), self._neighbours.view(), self._releases
            )
        return self._snapshot

    def copy(self) -> "Ledger":
        """To try changes on. Far quicker than building one, though it too grows with the flows."""
        twin = Ledger(self.topology)
        twin.flows, twin.down, twin.unprotected = self.flows.copy(), self.down.copy(), self.unprotected.copy()
        twin._load[:] = self._load
        twin._drr_rates.update((link, rates.copy()) for link, rates in self._drr_rates.items())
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
        )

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
        hops = self._hops(flow)
        self._snapshot = None
        self.flows[flow.id] = flow
        if not hops:
            self.down[flow.id] = flow
        elif flow.request.protection != "none" and not flow.route.backup:
            self.unprotected[flow.id] = flow
        for index, rate in hops:
            self._reserved[index] += rate
            self._flow_count[index] += 1
            if self.topology.links[index].queueing.uses_quanta:
                self._drr_rates[index][rate] += 1
                self._least_rate[index] = min(self._least_rate[index], rate)
        self._neighbours.add(flow)

    def _let_go(self, flow: Flow) -> None:
        self._snapshot = None
        self._releases += 1
        self.down.pop(flow.id, None)
        self.unprotected.pop(flow.id, None)
        for index, rate in self._hops(flow):
            self._reserved[index] -= rate
            self._flow_count[index] -= 1
            if self.topology.links[index].queueing.uses_quanta:
                self._forget_drr_rate(index, rate)
        self._neighbours.remove(flow.id)

    def _compact(self) -> None:
        if self._neighbours.mostly_released:
            self._neighbours = NeighbourTable(self.topology, self._load)
            for flow in self.flows.values():
                self._neighbours.add(flow)

    def _hops(self, flow: Flow) -> list[tuple[int, int]]:
        index = self.topology.link_index
        return [
            (index[link], rate) for held in flow.route.allocations for link, rate in zip(*held, strict=True)
        ]

    def _forget_drr_rate(self, index: int, rate: int) -> None:
        rates = self._drr_rates[index]
        rates[rate] -= 1
        if not rates[rate]:
            del rates[rate]
            if rate == self._least_rate[index]:
                self._least_rate[index] = min(rates, default=math.inf)

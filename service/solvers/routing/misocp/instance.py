"""The numbers that the formulation needs, in bits and seconds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from service.model.delay import TOLERANCE
from service.model.snapshot import Snapshot
from service.solvers.routing.kernel.layout import Array, Query
from service.solvers.routing.task import RoutingTask


@dataclass(frozen=True, slots=True)
class Instance:
    """Each array has a row for each arc that the flow may use."""

    query: Query
    nodes: int
    ids: Array
    """The arcs' places in the task's graph."""
    arcs: Array
    """`ARC` rows, whose `delay` includes the queues of other flows."""
    free: Array
    high: Array
    """The most that the flow may reserve."""
    least: Array
    """The least rate of any earlier flow on a `drr` link, and infinite elsewhere."""
    room: float
    """The time that the path's delays may add up to."""

    @classmethod
    def of(cls, task: RoutingTask, query: Query) -> Self:
        arcs, free = task.graph.arcs.copy(), task.free()
        load = task.snapshot.load[arcs["link"]]
        arcs["delay"] += arcs["per_flow"] * np.maximum(load["flows"], load["queues"] - 1)
        arcs["bits"] += arcs["packets"] * query.packet
        high = np.minimum(free - query.hold_back, query.ceiling)
        usable = high >= query.rate
        usable[task.closed] = False
        ids, room = np.arange(len(arcs)), query.deadline * (1 + TOLERANCE)
        return cls(query, task.graph.nodes, ids, arcs, free, high, load["least_rate"], room).only(usable)

    def only(self, kept: Array) -> Self:
        columns = {name: getattr(self, name)[kept] for name in ("ids", "arcs", "free", "high", "least")}
        return replace(self, **columns)

    def narrowed(self) -> Self:
        """The same problem, with each delay counted as a detour from the shortest way to the target.

        Propagation is often a thousand times the queueing delay. Left in, it would make the solver's
        tolerance on the deadline a large error in the rates. Arcs on no timely path are dropped.
        """
        source, target = self.query.source, self.query.target
        arcs = self.arcs.copy()
        tail, head, delay = arcs["tail"], arcs["head"], arcs["delay"]
        before = _distances(tail, head, delay, self.nodes, source)
        after = _distances(head, tail, delay, self.nodes, target)
        timely = (before[tail] + delay + after[head] < self.room) & (head != source) & (tail != target)
        delay[timely] += after[head[timely]] - after[tail[timely]]
        delay[delay < 1e-14 * self.room] = 0.0  # rounding errors
        return replace(self, arcs=arcs, room=self.room - after[source]).only(timely)


def _distances(tail: Array, head: Array, length: Array, nodes: int, start: int) -> Array:
    order = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[order], np.arange(nodes + 1))
    # Built from its rows, the matrix keeps parallel arcs apart instead of adding them up.
    return dijkstra(csr_array((length[order], head[order], first), shape=(nodes, nodes)), indices=start)


@dataclass(frozen=True, slots=True)
class Admission:
    """A row for each earlier flow that the newcomer could make late, and a column for each arc.

    A flow is spared while  packet_times·x + round_bits·(1/r − 1/least)⁺ ≤ room.
    """

    packet_times: csr_array
    round_bits: csr_array
    room: Array

    @classmethod
    def of(cls, snapshot: Snapshot, instance: Instance) -> Self:
        _, flows, shares, _, present = snapshot.neighbours
        flows = flows[present & bool(instance.query.spare_neighbours)]
        first = np.concatenate([[0], np.cumsum(flows["shares"])])
        hops = shares[np.repeat(flows["first_share"] - first[:-1], flows["shares"]) + np.arange(first[-1])]
        load, shape = snapshot.load, (len(flows), len(snapshot.load))
        packet_times = csr_array((hops["packet_time"], hops["link"], first), shape=shape)
        round_bits = csr_array((hops["round_bits"], hops["link"], first), shape=shape)
        waiting = packet_times @ (load["queues"] - 1) + round_bits @ (1 / load["least_rate"])
        room = flows["deadline"] * (1 + TOLERANCE) - flows["own_delay"] - waiting

        added = hops["packet_time"] * (load["flows"] == load["queues"])[hops["link"]]
        packet_times, links = csr_array((added, hops["link"], first), shape=shape), instance.arcs["link"]
        packet_times, round_bits = packet_times[:, links], round_bits[:, links]
        slowest = np.maximum(0, 1 / instance.query.rate - 1 / instance.least)
        at_risk = np.flatnonzero(packet_times.sum(axis=1) + round_bits @ slowest > np.maximum(room, 0))
        return cls(packet_times[at_risk], round_bits[at_risk], room[at_risk])

    def open_arcs(self) -> Array:
        """False where one more queue, at any rate, makes a flow late."""
        entries = self.packet_times.tocoo()
        is_open = np.ones(entries.shape[1], bool)
        is_open[entries.col[entries.data > self.room[entries.row]]] = False
        return is_open

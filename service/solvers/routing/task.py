"""One request on one snapshot, in the kernel's terms."""

from collections.abc import Sequence
from copy import copy
from math import inf
from time import perf_counter

import numpy as np

from service.model.checker import quanta_fit
from service.model.flow import Allocation, FlowRequest
from service.model.snapshot import Snapshot
from service.solvers.allowance import BRIEF, current
from service.solvers.routing.graph import graph_of
from service.solvers.routing.kernel.layout import NO_HOP_LIMIT, Array, Query
from service.solvers.routing.waypoints import Layers
from service.solvers.routing.workspace import Outcome


class RoutingTask:
    """`query` asks for the cheapest allocation with no slack. Methods run variations of it."""

    __slots__ = (
        "allowance",
        "closed",
        "graph",
        "layers",
        "query",
        "raised",
        "request",
        "snapshot",
        "stop_at",
    )

    def __init__(self, snapshot: Snapshot, request: FlowRequest, time_budget: float) -> None:
        topology = snapshot.topology
        self.snapshot, self.request = snapshot, request
        self.graph, self.layers = graph_of(topology), None
        self.raised = 0.0
        """The largest share that whole quanta added to a rate of the last `allocation`."""
        now, self.allowance = perf_counter(), current()
        if self.allowance:
            time_budget = self.allowance.begin(now, time_budget, request)
        self.stop_at = now + time_budget
        source, target = topology.node_index[request.source], topology.node_index[request.destination]
        if request.waypoints:
            stops = [source, *(topology.node_index[node] for node in request.waypoints), target]
            self.layers = Layers(self.graph, stops)
            self.graph, target = self.layers.graph, self.layers.target
        self.closed: list[int] = []
        if (
            request.exclude_links
            or request.exclude_nodes
            or request.exclude_srlgs
            or request.exclude_tags
            or request.require_tags
        ):
            self.closed = self._excluded()

        rate, peak, packet = request.rate, request.peak_rate, request.largest_packet(topology.mtu)
        if peak is None:
            bucket, excess, peak = request.burst, 0.0, 0
        else:
            bucket = packet
            excess = max(0, request.burst - bucket) / (peak - rate) if peak > rate else 0.0
        self.query = Query(
            source,
            target,
            rate,
            bucket,
            excess,
            peak,
            packet,
            request.deadline,
            time_budget,
            request.max_hops or NO_HOP_LIMIT,
        )

    def _excluded(self) -> list[int]:
        request, closed = self.request, []
        for kind, names in (
            ("link", request.exclude_links),
            ("node", request.exclude_nodes),
            ("srlg", request.exclude_srlgs),
            ("tag", request.exclude_tags),
        ):
            for name in names:
                closed += self.arcs_of(kind, name)
        for tag in request.require_tags:
            closed += set(range(len(self.graph.arcs))).difference(self.arcs_of("tag", tag))
        return closed

    def arcs_of(self, kind: str, name: str) -> list[int]:
        """The arcs of a "link", a "srlg" or a "tag", or those that enter a "node"."""
        topology = self.snapshot.topology
        if kind == "link":
            links = [topology.link_index[name]]
        elif kind == "node":
            links = list(graph_of(topology).arcs_into(topology.node_index[name]))
        else:
            links = (topology.by_srlg if kind == "srlg" else topology.by_tag).get(name, [])
        return self.layers.arcs_of(links) if self.layers else links

    def beside(self, allocation: Allocation) -> "RoutingTask":
        """The same task, once this allocation is in place."""
        task = copy(self)
        task.snapshot = self.snapshot.beside(allocation)
        return task

    def free(self) -> Array:
        """Each arc's free capacity: negative where its link takes no flows."""
        arcs, load = self.graph.arcs, self.snapshot.load
        return np.minimum(arcs["reservable"] - load["reserved"][arcs["link"]], load["most"][arcs["link"]])

    def time_left(self) -> float:
        return self.stop_at - perf_counter()

    def in_time_left(self, query: Query) -> Query:
        return query._replace(budget=max(0.0, self.time_left()))

    def run(self, query: Query, closed: Sequence[int] | None = None) -> Outcome:
        """Search all arcs but `closed`, which defaults to those that the request excludes."""
        closed = self.closed if closed is None else closed
        if self.layers:
            return self.layers.without_loops(self._search, query, closed)
        return self._search(query, closed)

    def _search(self, query: Query, closed: Sequence[int]) -> Outcome:
        graph = self.graph
        try:
            workspace = graph.idle.pop()
            workspace.use(graph.arcs)
        except IndexError:
            workspace = graph.new_workspace()
        allowance, price, seconds = self.allowance, graph.free_price(query.rate), query.budget
        # The kernel cannot pause. Without a slot it gets a brief try, and starts again if that is too short.
        while allowance and not allowance.has_slot and seconds > 2 * BRIEF:
            outcome = workspace.run(self.snapshot, query, closed, price, allowance, BRIEF)
            if outcome.proved or (seconds := min(seconds - BRIEF, self.time_left())) < BRIEF:
                break
        else:
            outcome = workspace.run(self.snapshot, query, closed, price, allowance, seconds)
        graph.idle.append(workspace)
        return outcome

    def allocation(self, outcome: Outcome) -> Allocation:
        link_ids = self.graph.link_ids
        links, rates = tuple([link_ids[arc] for arc in outcome.arcs]), tuple(outcome.rates)
        if self.snapshot.topology.has_shared_links and len(links) == len(rates):
            found, rates = rates, tuple(map(self._with_whole_quanta, links, rates))
            self.raised = max((1 - one / other for one, other in zip(found, rates, strict=True)), default=0.0)
        return Allocation(links, rates)

    def _with_whole_quanta(self, link_id: str, rate: int) -> int:
        """Under a `drr` link's least rate all quanta round anew. If they overflow, reserve a bit more."""
        snapshot = self.snapshot
        _, _, _, least_rate, most, _, _ = snapshot.load.item(snapshot.topology.link_index[link_id])
        if rate < least_rate < inf and not quanta_fit(
            snapshot, snapshot.topology.link(link_id), rate, [rate]
        ):
            return int(min(least_rate, most))
        return rate

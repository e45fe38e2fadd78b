"""One request on one snapshot, in the kernel's terms."""

from collections.abc import Callable, Sequence
from copy import copy
from math import inf
from time import perf_counter

import numpy as np

from service.model.cables import Cable
from service.model.checker import quanta_fit
from service.model.flow import Allocation, FlowRequest
from service.model.segments import label_depth
from service.model.snapshot import Snapshot
from service.solvers.allowance import BRIEF, current
from service.solvers.routing import mixed
from service.solvers.routing.class_kernel.layout import ClassQuery
from service.solvers.routing.graph import graph_of
from service.solvers.routing.kernel.layout import FASTEST, FEWEST_HOPS, NO_HOP_LIMIT, Array, Query
from service.solvers.routing.waypoints import Layers
from service.solvers.routing.workspace import Outcome


class RoutingTask:
    """`query` asks for the cheapest allocation with no slack. Methods run variations of it."""

    __slots__ = (
        "allowance",
        "closed",
        "depth",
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
            or request.max_labels
        ):
            self.closed = self._excluded()

        most_hops = request.max_hops or NO_HOP_LIMIT
        self.depth = label_depth(topology, request)
        if self.depth:
            # A link may have a shared port's link at each end. Only `run` knows that those take no label.
            hops = 3 * self.depth if topology.port_links and request.algorithm == "exact" else self.depth
            if hops < len(topology.nodes) - 1:
                most_hops = min(hops, request.max_hops or hops)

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
            most_hops,
            request.objective == "least_congestion",
            rate,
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
            ports = self._arcs(self.snapshot.topology.port_links)  # the links behind them have the tags
            closed += set(range(len(self.graph.arcs))).difference(self.arcs_of("tag", tag), ports)
        if request.max_labels:
            closed += self._arcs(self.snapshot.topology.unlabelled_links)
        return closed

    def arcs_of(self, kind: str, name: Cable) -> list[int]:
        """The arcs of a "cable", a "link", a "srlg" or a "tag", or those that enter a "node"."""
        topology = self.snapshot.topology
        if kind == "cable" or not isinstance(name, str):
            links = [topology.link_index[link_id] for link_id in topology.cables.links(name)]
        elif kind == "link":
            links = [topology.link_index[name]]
        elif kind == "node":
            links = list(graph_of(topology).arcs_into(topology.node_index[name]))
        else:
            links = (topology.by_srlg if kind == "srlg" else topology.by_tag).get(name, [])
        return self._arcs(links)

    def _arcs(self, links: list[int]) -> list[int]:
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
        first = outcome = self._search_simple_paths(query, closed)
        while self.depth and self._labels(outcome) > self.depth:
            shorter = self.in_time_left(query)._replace(max_hops=len(outcome.arcs) - 1)
            outcome = self._search_simple_paths(shorter, closed)
        if outcome is first or not outcome.arcs:
            return outcome
        # A path of more hops, and more of them ports, was not looked at.
        return outcome._replace(bound=first.bound, proved=first.bound >= outcome.value)

    def _labels(self, outcome: Outcome) -> int:
        links = self.snapshot.topology.links
        return sum(not links[at].is_port for at in self.graph.arcs["link"][outcome.arcs].tolist())

    def _search_simple_paths(self, query: Query, closed: Sequence[int]) -> Outcome:
        if self.layers:
            return self.layers.without_loops(self._search, query, closed)
        return self._search(query, closed)

    def _search(self, query: Query, closed: Sequence[int]) -> Outcome:
        topology = self.snapshot.topology
        if not topology.has_classes or query.goal == FEWEST_HOPS:
            return self.search_rates(query, closed)
        if topology.has_own_queues:
            return mixed.search(self, query, closed)
        return self.search_classes(query, closed, inf)

    def search_rates(self, query: Query, closed: Sequence[int]) -> Outcome:
        """It takes each `priority` link at its least budget, and does not test its classes."""
        graph = self.graph
        try:
            workspace = graph.idle.pop()
        except IndexError:
            workspace = graph.new_workspace()
        price = graph.free_price(query.rate, query.congestion)
        outcome = self._as_allowed(
            query.budget, workspace.run, self.snapshot, graph.arcs, query, price, closed
        )
        graph.idle.append(workspace)
        return outcome

    def search_classes(self, query: Query, closed: Sequence[int], own_queue_rate: float) -> Outcome:
        """On links with a queue for each flow it reserves `own_queue_rate`, or as near to that as is free."""
        graph, request, topology = self.graph, self.request, self.snapshot.topology
        try:
            workspace = graph.idle_for_classes.pop()
        except IndexError:
            workspace = graph.new_class_workspace()
        asked = ClassQuery(
            query.source,
            query.target,
            request.rate,
            request.burst,
            query.deadline,
            max(query.deadline, request.deadline),
            query.max_hops,
            query.goal == FASTEST,
            query.congestion,
            query.spare_neighbours,
            not topology.class_per_hop,
            query.ceiling,
            query.hold_back,
            topology.mtu,
            own_queue_rate,
            query.bucket,
            query.excess,
            query.peak,
            query.packet,
            len(closed),
            query.budget,
        )
        outcome = self._as_allowed(
            query.budget, workspace.run, self.snapshot, graph.arcs, graph.class_links, asked, closed
        )
        graph.idle_for_classes.append(workspace)
        return outcome

    def _as_allowed(self, seconds: float, run: Callable[..., Outcome], *arguments: object) -> Outcome:
        """A kernel cannot pause. Without a slot it gets a brief try, and starts anew if that is short."""
        allowance = self.allowance
        while allowance and not allowance.has_slot and seconds > 2 * BRIEF:
            outcome = run(*arguments, allowance, BRIEF)
            if outcome.proved or (seconds := min(seconds - BRIEF, self.time_left())) < BRIEF:
                return outcome
        return run(*arguments, allowance, seconds)

    def allocation(self, outcome: Outcome) -> Allocation:
        link_ids, classes = self.graph.link_ids, outcome.classes
        links, rates = tuple([link_ids[arc] for arc in outcome.arcs]), tuple(outcome.rates)
        if self.snapshot.topology.has_shared_links and len(links) == len(rates):
            found, rates = rates, tuple(map(self._with_whole_quanta, links, rates))
            self.raised = max((1 - one / other for one, other in zip(found, rates, strict=True)), default=0.0)
        return Allocation(links, rates, tuple(classes) if classes.count(None) < len(classes) else ())

    def _with_whole_quanta(self, link_id: str, rate: int) -> int:
        """Under a `drr` link's least rate all quanta round anew. If they overflow, reserve a bit more."""
        snapshot = self.snapshot
        _, _, _, least_rate, most, _, _ = snapshot.load.item(snapshot.topology.link_index[link_id])
        if rate < least_rate < inf and not quanta_fit(
            snapshot, snapshot.topology.link(link_id), rate, [rate]
        ):
            return int(min(least_rate, most))
        return rate

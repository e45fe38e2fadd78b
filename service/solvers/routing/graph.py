"""A topology as the arrays that the kernel reads."""

import copy
from dataclasses import fields
from math import inf
from operator import attrgetter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from service.model.network import Link, Shape, Topology
from service.model.schedulers.priority import MOST_CLASSES
from service.model.snapshot import Records
from service.model.versions import ArrayVersion, Trail
from service.solvers.routing.class_kernel.layout import LINK
from service.solvers.routing.kernel.layout import ARC, UNLIMITED
from service.solvers.routing.workspace import ClassWorkspace, Workspace

_NEGLIGIBLE = 1e-9
_NOT_OF_KIND = {"id", "source", "target", "delay", "igp_metric", "srlgs", "tags", "overrides"}
_NOT_OF_KIND |= {"circuit", "source_port", "target_port", "adjacency_sid", "local_address", "remote_address"}
_KIND = attrgetter(*(field.name for field in fields(Link) if field.name not in _NOT_OF_KIND))


class Graph:
    """Arcs, grouped by head, and the workspaces that are free to search them.

    An arc stands for one link. A link may have several arcs, as when waypoints stack copies of a network.
    """

    def __init__(
        self, arcs: Records, nodes: int, link_ids: list[str], class_links: ArrayVersion | None
    ) -> None:
        """`class_links` has a `LINK` row for each link, if some are `priority` links."""
        self.arcs, self.nodes, self.link_ids = arcs, nodes, link_ids
        bounds = np.arange(nodes + 1)
        self.first_in = np.searchsorted(arcs["head"], bounds).astype(np.int32)
        self.out_arcs = np.argsort(arcs["tail"], kind="stable").astype(np.int32)
        self.first_out = np.searchsorted(arcs["tail"][self.out_arcs], bounds).astype(np.int32)
        self.idle: list[Workspace] = []
        self.idle_for_classes: list[ClassWorkspace] = []
        self._version, self._class_links = ArrayVersion(arcs), class_links
        self._has_free_links, self._least_price, self._least_fixed, self._most_rate = False, inf, inf, 1.0
        self._take_in(arcs)

    @property
    def class_links(self) -> Records:
        assert self._class_links is not None, "the network has no priority link"
        return self._class_links.array

    def stacked(self, arcs: Records, nodes: int, link_ids: list[str]) -> "Graph":
        """Other arcs, which stand for the same links."""
        return Graph(arcs, nodes, link_ids, self._class_links)

    def patched(self, topology: Topology, links: list[int]) -> "Graph":
        """With other attributes for these arcs. It shares the workspaces."""
        twin = copy.copy(self)
        twin._version = self._version.edited({at: _arc(topology, at, topology.links[at]) for at in links})
        if self._class_links:
            twin._class_links = self._class_links.edited(
                {at: _class_link(topology, topology.links[at]) for at in links}
            )
        else:
            twin._class_links = _class_links(topology)
        twin.arcs = twin._version.array
        twin._take_in(twin.arcs[links])
        return twin

    def _take_in(self, arcs: Records) -> None:
        """Widen the extremes. Those of arcs that have been patched away only make `free_price` smaller."""
        self._has_free_links |= not arcs["price"].all()
        self._least_price = float(arcs["price"].min(where=arcs["price"] > 0, initial=self._least_price))
        self._least_fixed = float(arcs["fixed"].min(where=arcs["fixed"] > 0, initial=self._least_fixed))
        self._most_rate = float(arcs["reservable"].max(initial=self._most_rate))

    def free_price(self, rate: float, congestion: int) -> float:
        """A price for free links: it keeps their rates down, and is too small to change any real cost."""
        if not self._class_links and (congestion or not self._has_free_links):
            return 0.0
        least_cost = (
            max(rate, 1) / UNLIMITED
            if congestion
            else min(self._least_price * max(rate, 1), self._least_fixed)
        )
        most_rate = UNLIMITED if self._class_links else self._most_rate
        if least_cost == inf:
            return _NEGLIGIBLE / most_rate if self._class_links else 1.0
        return _NEGLIGIBLE * least_cost / most_rate

    def new_workspace(self) -> Workspace:
        return Workspace(self.arcs, self.first_in, self.first_out, self.out_arcs)

    def new_class_workspace(self) -> ClassWorkspace:
        return ClassWorkspace(len(self.class_links), self.first_in, self.first_out, self.out_arcs)

    def arcs_into(self, node: int) -> range:
        return range(self.first_in[node], self.first_in[node + 1])


_graphs: WeakKeyDictionary[Topology, Graph] = WeakKeyDictionary()
_latest: WeakKeyDictionary[Shape, tuple[Trail, Graph]] = WeakKeyDictionary()


def graph_of(topology: Topology) -> Graph:
    """Arc i is `topology.links[i]`. Built once for each shape, and patched as the topology is."""
    graph = _graphs.get(topology)
    if graph is None:
        trail, graph = _latest.get(topology.shape, (Trail(), None))
        if graph is None or (rows := trail.rows_apart(topology.trail)) is None:
            graph = _built(topology)
        else:
            graph = graph.patched(topology, [at for at in rows if at >= 0])
        _graphs[topology], _latest[topology.shape] = graph, (topology.trail, graph)
    return graph


def _built(topology: Topology) -> Graph:
    """Most links differ only in where they lie, so an arc is worked out for the first of each kind."""
    listed, first_of_kind = topology.listed_links, dict[object, int]()
    places = np.fromiter(topology.link_index.values(), np.intp, len(listed))
    firsts = np.empty_like(places)
    firsts[places] = list(map(first_of_kind.setdefault, map(_KIND, listed), topology.link_index.values()))
    examples = sorted(first_of_kind.values())
    rows = np.fromiter((_arc(topology, at, topology.links[at]) for at in examples), ARC, len(examples))
    kinds = np.searchsorted(examples, firsts)
    arcs = rows.take(kinds)
    arcs["tail"], arcs["head"], arcs["link"] = (
        topology.shape.sources,
        topology.shape.targets,
        np.arange(len(arcs)),
    )
    waits = np.array(
        [link.queueing.curve(link, topology.mtu).delay for link in map(topology.links.__getitem__, examples)]
    )
    arcs["delay"] = np.fromiter(topology.transit, float, len(arcs)) + waits[kinds]
    link_ids = np.empty(len(arcs), object)
    link_ids[places] = topology.link_ids
    return Graph(arcs, len(topology.nodes), link_ids.tolist(), _class_links(topology))


def _arc(topology: Topology, index: int, link: Link) -> tuple[float, ...]:
    curve = link.queueing.curve(link, topology.mtu)
    return (
        topology.node_index[link.source],
        topology.node_index[link.target],
        index,
        link.queueing.uses_classes,
        curve.packets,
        topology.transit[index] + curve.delay,
        link.reservable if link.status == "up" else -1,
        curve.bits,
        curve.per_flow,
        curve.frame,
        link.capacity,
        link.rate_cost / 1e6,
        link.fixed_cost,
    )


def _class_links(topology: Topology) -> ArrayVersion | None:
    if not topology.has_classes:
        return None
    return ArrayVersion(np.array([_class_link(topology, link) for link in topology.links], LINK))


def _class_link(topology: Topology, link: Link) -> tuple[Any, ...]:
    classes = link.classes if link.queueing.uses_classes else ()
    padding = [inf] * (MOST_CLASSES - len(classes))
    budgets, buffers = [budget for budget, _ in classes], [buffer or inf for _, buffer in classes]
    return (
        len(classes),
        link.capacity,
        topology.node(link.source).delay,
        link.delay,
        budgets + padding,
        buffers + padding,
    )

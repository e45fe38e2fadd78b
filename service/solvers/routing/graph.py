"""A topology as the arrays that the kernel reads."""

import copy
from dataclasses import fields
from math import inf
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from service.model.network import Link, Shape, Topology
from service.model.snapshot import Records
from service.model.versions import ArrayVersion, Trail
from service.solvers.routing.kernel.layout import ARC
from service.solvers.routing.workspace import Workspace

_NEGLIGIBLE = 1e-9
_NOT_OF_KIND = {"id", "source", "target", "delay", "igp_metric", "srlgs", "tags", "overrides"}
_KIND = attrgetter(*(field.name for field in fields(Link) if field.name not in _NOT_OF_KIND))


class Graph:
    """Arcs, grouped by head, and the workspaces that are free to search them.

    An arc stands for one link. A link may have several arcs, as when waypoints stack copies of a network.
    """

    def __init__(self, arcs: Records, nodes: int, link_ids: list[str]) -> None:
        self.arcs, self.nodes, self.link_ids = arcs, nodes, link_ids
        bounds = np.arange(nodes + 1)
        self.first_in = np.searchsorted(arcs["head"], bounds).astype(np.int32)
        self.out_arcs = np.argsort(arcs["tail"], kind="stable").astype(np.int32)
        self.first_out = np.searchsorted(arcs["tail"][self.out_arcs], bounds).astype(np.int32)
        self.idle: list[Workspace] = []
        self._version = ArrayVersion(arcs)
        self._has_free_links, self._least_price, self._least_fixed, self._most_rate = False, inf, inf, 1.0
        self._take_in(arcs)

    def patched(self, rows: dict[int, tuple[float, ...]]) -> "Graph":
        """With other attributes for these arcs. It shares the workspaces."""
        twin = copy.copy(self)
        twin._version = self._version.edited(rows)
        twin.arcs = twin._version.array
        twin._take_in(twin.arcs[list(rows)])
        return twin

    def _take_in(self, arcs: Records) -> None:
        """Widen the extremes. Those of arcs that have been patched away only make `free_price` smaller."""
        self._has_free_links |= not arcs["price"].all()
        self._least_price = float(arcs["price"].min(where=arcs["price"] > 0, initial=self._least_price))
        self._least_fixed = float(arcs["fixed"].min(where=arcs["fixed"] > 0, initial=self._least_fixed))
        self._most_rate = float(arcs["reservable"].max(initial=self._most_rate))

    def free_price(self, rate: float) -> float:
        """A price for free links: it keeps their rates down, and is too small to change any real cost."""
        if not self._has_free_links:
            return 0.0
        least_cost = min(self._least_price * max(rate, 1), self._least_fixed)
        return 1.0 if least_cost == inf else _NEGLIGIBLE * least_cost / self._most_rate

    def new_workspace(self) -> Workspace:
        return Workspace(self.arcs, self.first_in, self.first_out, self.out_arcs)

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
            graph = graph.patched({at: _arc(topology, at, topology.links[at]) for at in rows if at >= 0})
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
    return Graph(arcs, len(topology.nodes), link_ids.tolist())


def _arc(topology: Topology, index: int, link: Link) -> tuple[float, ...]:
    curve = link.queueing.curve(link, topology.mtu)
    return (
        topology.node_index[link.source],
        topology.node_index[link.target],
        index,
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

"""The static part of a network: nodes, directed links and their schedulers."""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from service.model import ranges
from service.model.cables import Cables
from service.model.schedulers import SCHEDULERS, SchedulerName
from service.model.schedulers.base import Scheduler
from service.model.schedulers.priority import MOST_CLASSES, TrafficClass, default_classes
from service.model.versions import Trail, patched

LinkStatus = Literal["up", "down", "draining"]
_BEST_TO_WORST = ("up", "draining", "down")
_GROUPED_BY = attrgetter("srlgs", "tags", "adjacency_sid")

SETTINGS = ("mtu", "default_slack", "switch_time", "class_per_hop")
"""A network's own, by their names in `Topology` and in its row."""
DEFAULT_SWITCH_TIME = 1.0
"""How long a controller may take to act on a move, where the network does not say."""


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    delay: float = 40e-6
    name: str | None = None
    lat: float | None = None
    lon: float | None = None
    status: LinkStatus = "up"
    """Acts on all of its links."""
    overrides: tuple[str, ...] = ()
    """The fields that an operator has patched."""
    router_id: str | None = None
    sid: int | None = None
    """An MPLS label."""
    max_sid_depth: int | None = None

    def __post_init__(self) -> None:
        ranges.label("sid", self.sid)
        if self.max_sid_depth is not None:
            ranges.whole("max_sid_depth", self.max_sid_depth, 1, 255)
        ranges.at_least("delay_ms", self.delay)
        ranges.one_of("status", self.status, _BEST_TO_WORST)


@dataclass(frozen=True, slots=True)
class Link:
    id: str
    source: str
    target: str
    capacity: int
    delay: float
    scheduler: SchedulerName = "wfq"
    reservable_limit: int | None = None
    """The operator's own limit on reservations. Without one, `reservable` follows the capacity."""
    rate_cost: float = 1.0
    """Per reserved Mbit/s."""
    fixed_cost: float = 0.0
    igp_metric: float = 1.0
    best_effort_queues: int = 0
    drr_kappa: float = 1.0
    """κ: on `drr`, the smallest quantum is the MTU divided by this."""
    srlgs: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    status: LinkStatus = "up"
    qfq_packets: int = 6
    """The 6 of `qfq`'s 6L/r. Only the simulator lowers it: a smaller figure is no guarantee."""
    overrides: tuple[str, ...] = ()
    """The fields that an operator has patched."""
    classes: tuple[TrafficClass, ...] = ()
    """From the highest down. A `priority` link that is given none takes defaults for its speed."""
    circuit: str | None = None
    """Its cable, as the operator names it. `Topology.cables` also knows those that have no name."""
    source_port: str | None = None
    target_port: str | None = None
    adjacency_sid: int | None = None
    """An MPLS label, which has its meaning only at the source."""
    local_address: str | None = None
    remote_address: str | None = None

    def __post_init__(self) -> None:
        ranges.whole("capacity_bps", self.capacity, 1)
        ranges.at_least("delay_ms", self.delay)
        ranges.one_of("scheduler", self.scheduler, SCHEDULERS)
        ranges.at_least("rate_cost", self.rate_cost)
        ranges.at_least("fixed_cost", self.fixed_cost)
        ranges.positive("igp_metric", self.igp_metric)
        ranges.whole("best_effort_queues", self.best_effort_queues, 0, 10**6)
        ranges.at_least("drr_kappa", self.drr_kappa, 1)
        ranges.one_of("status", self.status, _BEST_TO_WORST)
        ranges.label("adjacency_sid", self.adjacency_sid)
        ranges.same_family("remote_address", self.remote_address, "local_address", self.local_address)
        if self.reservable_limit is not None:
            ranges.whole("reservable_bps", self.reservable_limit)
        if self.classes:
            ranges.whole("classes", len(self.classes), 1, MOST_CLASSES)
            for budget, buffer in self.classes:
                ranges.positive("classes.budget_ms", budget)
                ranges.whole("classes.buffer_bytes", buffer or 0)
        elif self.queueing.uses_classes:
            object.__setattr__(self, "classes", default_classes(self.capacity))

    @property
    def queueing(self) -> Scheduler:
        return SCHEDULERS[self.scheduler]

    @property
    def is_port(self) -> bool:
        """Whether it stands for a port that other links share: see `service.model.ports`."""
        return bool(
            (self.source_port and self.id == self.target) or (self.target_port and self.id == self.source)
        )

    @property
    def reservable(self) -> int:
        if self.reservable_limit is None:
            return self.capacity
        return min(self.reservable_limit, self.capacity)


class Topology:
    """Immutable once built. Ids must be unique, and every link must join two of the nodes.

    `links` is grouped by target node, which is the order that a backward search reads them in, and
    `link_index` points into it. `link_ids` and `listed_links` keep the order that they were given in.
    `transit` is each link's propagation delay with that of its source node.

    There, a link's status is the worst of its own and those of its ends. `declared_links` has the links
    with their own, by id: it is what to store, and what to derive another topology from.
    """

    def __init__(
        self,
        nodes: Iterable[Node],
        links: Iterable[Link],
        mtu: int = 12_000,
        default_slack: float | None = None,
        switch_time: float | None = None,
        class_per_hop: bool = True,
    ) -> None:
        ranges.whole("mtu_bytes", mtu, 1)
        ranges.at_least("default_slack", default_slack or 0, under=1)
        ranges.at_least("switch_time_ms", switch_time or 0)
        self.mtu, self.default_slack, self.switch_time = mtu, default_slack, switch_time
        self.class_per_hop = class_per_hop
        self.nodes: Sequence[Node] = tuple(nodes)
        self.node_index = {node.id: index for index, node in enumerate(self.nodes)}
        listed = list(links)
        self._overruled: dict[str, Link] = {}  # as declared, where an end's status is worse
        if any(node.status != "up" for node in self.nodes):
            listed = list(map(self._with_effective_status, listed))
        sources, targets = (
            np.fromiter(map(self.node_index.__getitem__, map(attrgetter(end), listed)), np.int32, len(listed))
            for end in ("source", "target")
        )
        order = np.argsort(targets, kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        self.links: Sequence[Link] = tuple(map(listed.__getitem__, order.tolist()))
        self.link_ids = [link.id for link in listed]
        self.link_index: dict[str, int] = dict(zip(self.link_ids, places.tolist(), strict=True))
        node_delays = np.array([node.delay for node in self.nodes], float)
        transit = np.array([link.delay for link in listed], float) + node_delays[sources]
        self.transit: Sequence[float] = tuple(transit[order].tolist())
        self.draining = frozenset([link.id for link in listed if link.status == "draining"])
        """The ids of the links that are draining."""
        self._count_schedulers(Counter([link.scheduler for link in listed]))
        self.shape = Shape(sources[order], targets[order])
        self.cables = Cables(self)
        self.trail = Trail()
        """Its rows are indices of links; and of nodes, as -1 - index."""
        self._groups: dict[str, dict[str, list[int]]] = {}

    def patched(self, nodes: Iterable[Node], links: Iterable[Link], **settings: Any) -> "Topology":
        """With these in the place of those of the same ids, at a cost that follows their number.

        Links keep their ends, and the MTU stays. Anything else needs a new topology.
        """
        twin = copy.copy(self)
        vars(twin).pop("listed_links", None)
        vars(twin).update(settings)
        new_nodes = {self.node_index[node.id]: node for node in nodes}
        twin.nodes = patched(self.nodes, new_nodes)
        declared = {self.link_index[link.id]: link for link in links}
        for index in (index for node in new_nodes.values() for index in self.links_at(node.id)):
            declared.setdefault(index, self.declared_links[self.links[index].id])
        twin._overruled = self._overruled.copy()
        new = {index: twin._with_effective_status(link) for index, link in declared.items()}
        old = {index: self.links[index] for index in new}
        twin.links = patched(self.links, new)
        transit = {index: link.delay + twin.node(link.source).delay for index, link in new.items()}
        twin.transit = patched(
            self.transit, {at: each for at, each in transit.items() if each != self.transit[at]}
        )
        draining = (link.id for link in new.values() if link.status == "draining")
        twin.draining = self.draining.difference(link.id for link in new.values()).union(draining)
        gone, come = (Counter([link.scheduler for link in each.values()]) for each in (old, new))
        twin._count_schedulers(self._by_scheduler + come - gone)
        twin.trail = Trail(self.trail, [*new, *(-1 - index for index in new_nodes)])
        if any(_GROUPED_BY(new[at]) != _GROUPED_BY(old[at]) for at in new):
            twin._groups = {}
        if renamed := [at for at in new if new[at].circuit != old[at].circuit]:
            twin.cables = self.cables.renamed(twin.links, renamed)
        return twin

    def patches_since(self, other: "Topology") -> tuple[list[int], list[int]] | None:
        """The indices of the nodes and links that may differ. None unless few patches lie between the two."""
        if (rows := self.trail.rows_apart(other.trail)) is None:
            return None
        return sorted(-1 - row for row in rows if row < 0), sorted(row for row in rows if row >= 0)

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    @property
    def declared_links(self) -> Mapping[str, Link]:
        return _DeclaredLinks(self)

    @cached_property
    def listed_links(self) -> tuple[Link, ...]:
        return tuple(map(tuple(self.links).__getitem__, self.link_index.values()))

    @property
    def by_srlg(self) -> dict[str, list[int]]:
        """Each group's links, as indices."""
        return self._grouped("srlgs")

    @property
    def by_tag(self) -> dict[str, list[int]]:
        return self._grouped("tags")

    @property
    def port_links(self) -> list[int]:
        """The indices of those that stand for a shared port."""
        if "ports" not in self._groups:
            self._groups["ports"] = {"": [index for index, link in enumerate(self.links) if link.is_port]}
        return self._groups["ports"][""]

    def cuts(self) -> list[tuple[str, ...]]:
        """The working links of each cable that has any."""
        down, cables = {link.id for link in self.links if link.status == "down"}, self.cables
        found = (tuple(link for link in cables.links(cable) if link not in down) for cable in cables.all())
        return list(dict.fromkeys(filter(None, found)))

    @property
    def unlabelled_links(self) -> list[int]:
        """The indices of those that would need an adjacency SID to be pinned, and have none."""
        if "unlabelled" not in self._groups:
            bare = [
                at for at, link in enumerate(self.links) if link.adjacency_sid is None and not link.is_port
            ]
            self._groups["unlabelled"] = {"": bare}
        return self._groups["unlabelled"][""]

    def links_at(self, node_id: str) -> list[int]:
        """The indices of the links that leave or reach it."""
        return self.shape.links_at(self.node_index[node_id])

    def node(self, node_id: str) -> Node:
        return self.nodes[self.node_index[node_id]]

    def link(self, link_id: str) -> Link:
        return self.links[self.link_index[link_id]]

    def _count_schedulers(self, counts: "Counter[SchedulerName]") -> None:
        self._by_scheduler, used = counts, [SCHEDULERS[name] for name in counts]
        self.has_shared_links = any(each.shared for each in used)
        self.has_classes = any(each.uses_classes for each in used)
        self.has_own_queues = not all(each.uses_classes for each in used)

    def _with_effective_status(self, link: Link) -> Link:
        statuses = link.status, self.node(link.source).status, self.node(link.target).status
        worst = max(statuses, key=_BEST_TO_WORST.index)
        if worst == link.status:
            self._overruled.pop(link.id, None)
            return link
        self._overruled[link.id] = link
        return replace(link, status=worst)

    def _grouped(self, field: str) -> dict[str, list[int]]:
        if field not in self._groups:
            groups = defaultdict(list)
            for index, names in enumerate(map(attrgetter(field), self.links)):
                for name in names:
                    groups[name].append(index)
            self._groups[field] = dict(groups)
        return self._groups[field]


class Shape:
    """Stands for the ids, the order, the ends and the MTU, which a topology shares with its patches."""

    def __init__(self, sources: NDArray[np.int32], targets: NDArray[np.int32]) -> None:
        self.sources, self.targets = sources, targets
        """The ends of each of `links`, as indices of nodes."""

    def links_at(self, node: int) -> list[int]:
        ends, links = self._by_end
        first, last = ends.searchsorted(np.array([node, node + 1], ends.dtype))
        return sorted(links[first:last].tolist())

    def links_between(self, sources: Sequence[int], target: int) -> list[int]:
        """Those that reach `target` from any of these nodes."""
        first, last = self.targets.searchsorted(np.array([target, target + 1], self.targets.dtype))
        arriving = self.sources[first:last]
        return [int(first + at) for source in sources for at in (arriving == source).nonzero()[0]]

    @cached_property
    def _by_end(self) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
        ends = np.concatenate([self.sources, self.targets])
        order = np.argsort(ends)
        return ends[order], order % max(len(self.sources), 1)


class _DeclaredLinks(Mapping[str, Link]):
    def __init__(self, topology: Topology) -> None:
        self._topology = topology

    def __getitem__(self, link_id: str) -> Link:
        return self._topology._overruled.get(link_id) or self._topology.link(link_id)

    def __contains__(self, link_id: object) -> bool:
        return link_id in self._topology.link_index

    def __iter__(self) -> Iterator[str]:
        return iter(self._topology.link_ids)

    def __len__(self) -> int:
        return len(self._topology.link_ids)

    def values(self) -> Any:
        overruled, listed = self._topology._overruled, self._topology.listed_links
        return [overruled.get(link.id, link) for link in listed] if overruled else listed

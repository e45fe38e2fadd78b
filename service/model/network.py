"""The static part of a network: nodes, directed links and their schedulers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from service.model import ranges
from service.model.schedulers import SCHEDULERS, SchedulerName
from service.model.schedulers.base import Scheduler

LinkStatus = Literal["up", "down", "draining"]
_BEST_TO_WORST = ("up", "draining", "down")

SETTINGS = ("mtu", "default_slack", "switch_time")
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

    def __post_init__(self) -> None:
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
        if self.reservable_limit is not None:
            ranges.whole("reservable_bps", self.reservable_limit)

    @property
    def queueing(self) -> Scheduler:
        return SCHEDULERS[self.scheduler]

    @property
    def reservable(self) -> int:
        if self.reservable_limit is None:
            return self.capacity
        return min(self.reservable_limit, self.capacity)


class Topology:
    """Immutable once built. Ids must be unique, and every link must join two of the nodes.

    `links` is grouped by target node, which is the order that a backward search reads them in, and
    `link_index` points into it. `listed_links` keeps the order that they were given in. `transit` is each
    link's propagation delay with that of its source node.

    In both, a link's status is the worst of its own and those of its ends. `declared_links` has the links
    with their own, by id: it is what to store, and what to derive another topology from.
    """

    def __init__(
        self,
        nodes: Iterable[Node],
        links: Iterable[Link],
        mtu: int = 12_000,
        default_slack: float | None = None,
        switch_time: float | None = None,
    ) -> None:
        ranges.whole("mtu_bytes", mtu, 1)
        ranges.at_least("default_slack", default_slack or 0, under=1)
        ranges.at_least("switch_time_ms", switch_time or 0)
        self.mtu = mtu
        self.default_slack = default_slack
        self.switch_time = switch_time
        self.nodes = tuple(nodes)
        self.node_index = {node.id: index for index, node in enumerate(self.nodes)}
        self.declared_links = {link.id: link for link in links}
        self.listed_links = tuple(self.declared_links.values())
        if any(node.status != "up" for node in self.nodes):
            self.listed_links = tuple(map(self._with_effective_status, self.listed_links))
        self.links = tuple(sorted(self.listed_links, key=lambda link: self.node_index[link.target]))
        self.link_index = {link.id: index for index, link in enumerate(self.links)}
        self.transit = [link.delay + self.node(link.source).delay for link in self.links]
        self.has_shared_links = any(link.queueing.shared for link in self.links)

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    @cached_property
    def by_srlg(self) -> dict[str, list[int]]:
        """Each group's links, as indices."""
        return _grouped(link.srlgs for link in self.links)

    @cached_property
    def by_tag(self) -> dict[str, list[int]]:
        return _grouped(link.tags for link in self.links)

    @cached_property
    def draining(self) -> frozenset[str]:
        """The ids of the links that are draining."""
        return frozenset(link.id for link in self.links if link.status == "draining")

    def node(self, node_id: str) -> Node:
        return self.nodes[self.node_index[node_id]]

    def link(self, link_id: str) -> Link:
        return self.links[self.link_index[link_id]]

    def _with_effective_status(self, link: Link) -> Link:
        statuses = link.status, self.node(link.source).status, self.node(link.target).status
        worst = max(statuses, key=_BEST_TO_WORST.index)
        return link if worst == link.status else replace(link, status=worst)


def _grouped(names_of_each: Iterable[tuple[str, ...]]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for index, names in enumerate(names_of_each):
        for name in names:
            groups[name].append(index)
    return dict(groups)

"""A guaranteed flow: what was asked for, what it was given, and what happens to it afterwards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, NamedTuple, get_args

from service.model import ranges
from service.model.cables import Cable
from service.model.errors import InvalidRequest, Refusal, unknown_name
from service.model.network import Link, Topology

Algorithm = Literal["exact", "misocp", "tph", "era", "swpf", "wspf"]
Objective = Literal["min_cost", "min_max_rate", "max_min_residual", "least_congestion"]
Protection = Literal["none", "link", "node", "srlg"]
_ALGORITHMS, _OBJECTIVES, _PROTECTIONS = map(get_args, (Algorithm, Objective, Protection))


class Match(NamedTuple):
    """The headers of a flow's packets. None stands for any value."""

    source_prefix: str | None = None
    destination_prefix: str | None = None
    protocol: str | None = None
    source_port: int | None = None
    destination_port: int | None = None


@dataclass(frozen=True, slots=True)
class FlowRequest:
    """Two requests ask for the same flow when they compare equal."""

    source: str
    destination: str
    rate: int
    burst: int
    deadline: float
    peak_rate: int | None = None
    slack: float | None = None
    """Plan for deadline·(1 − slack). None leaves it to the network's policy."""
    algorithm: Algorithm = "exact"
    objective: Objective = "min_cost"
    exclude_links: tuple[str, ...] = ()
    exclude_nodes: tuple[str, ...] = ()
    max_hops: int | None = None
    exclude_srlgs: tuple[str, ...] = ()
    require_tags: tuple[str, ...] = ()
    """Every link of the path has all of these."""
    exclude_tags: tuple[str, ...] = ()
    waypoints: tuple[str, ...] = ()
    """Nodes that the path visits in this order."""
    protection: Protection = "none"
    priority: int = 7
    """0 is the highest."""
    preempt: bool = False
    lease: float | None = None
    """Seconds after which the flow is released, unless it is renewed."""
    max_packet: int | None = None
    """None stands for the MTU."""
    match: Match | None = None
    max_labels: int | None = None
    """If set, every link of the path has an adjacency SID, and it takes at most this many of them."""

    def __post_init__(self) -> None:
        ranges.different("destination", self.destination, self.source)
        ranges.whole("rate_bps", self.rate, 1)
        ranges.whole("burst_bytes", self.burst)
        ranges.positive("deadline_ms", self.deadline)
        ranges.whole("priority", self.priority, 0, 7)
        ranges.one_of("algorithm", self.algorithm, _ALGORITHMS)
        ranges.one_of("objective", self.objective, _OBJECTIVES)
        ranges.one_of("protection", self.protection, _PROTECTIONS)
        if self.peak_rate is not None:
            ranges.whole("peak_rate_bps", self.peak_rate, self.rate)
        if self.slack is not None:
            ranges.at_least("slack", self.slack, under=1)
        if self.max_hops is not None:
            ranges.whole("max_hops", self.max_hops, 1, 10**6)
        if self.max_labels is not None:
            ranges.whole("max_labels", self.max_labels, 1, 255)
        if self.lease is not None:
            ranges.positive("lease_s", self.lease)
        if self.max_packet is not None:
            ranges.whole("max_packet_bytes", self.max_packet, 1)

    def largest_packet(self, mtu: int) -> int:
        return mtu if self.max_packet is None else min(self.max_packet, mtu)

    def allows(self, link: Link) -> bool:
        return not (
            link.id in self.exclude_links
            or link.target in self.exclude_nodes
            or (self.exclude_srlgs and any(group in self.exclude_srlgs for group in link.srlgs))
            or (self.exclude_tags and any(tag in self.exclude_tags for tag in link.tags))
            or (
                self.require_tags
                and any(tag not in link.tags for tag in self.require_tags)
                and not link.is_port
            )
        )


class Allocation(NamedTuple):
    """A path as link ids, and the rate reserved on each."""

    links: tuple[str, ...]
    rates: tuple[int, ...]
    classes: tuple[int | None, ...] = ()
    """Each hop's class, or None where it has a queue of its own. Empty if no hop has a class."""

    @property
    def hops(self) -> Iterator[tuple[str, int]]:
        return zip(self.links, self.rates, strict=True)

    @property
    def hop_classes(self) -> tuple[int | None, ...]:
        return self.classes or (None,) * len(self.links)

    @property
    def least_rate(self) -> float:
        """Of its own queues, which is what its burst drains at. Infinite if it has none."""
        if not self.classes:
            return min(self.rates)
        return min((rate for rate, k in zip(self.rates, self.classes, strict=True) if k is None), default=inf)


class Start(NamedTuple):
    """An allocation has one from the moment that the devices are told of its queues."""

    route_id: int
    """Tells these queues from all others that the flow has had."""
    usable_from: float | None = None
    """When the source may first send on them. None is at once."""

    @classmethod
    def at(cls, revision: int, *, backup: bool, usable_from: float | None = None) -> "Start":
        return cls(2 * revision + backup, usable_from)


@dataclass(frozen=True, slots=True)
class Route:
    """A checked allocation, with what the search proved about it."""

    allocation: Allocation
    optimal: bool
    gap: float
    """No allocation is better by more than this share of the objective."""
    solve_time: float
    backup: Allocation | None = None
    """Reserved beside the allocation, and meeting the deadline too. A failure can leave a flow without."""
    start: Start | None = None
    backup_start: Start | None = None

    @property
    def allocations(self) -> tuple[Allocation, ...]:
        """All that is reserved."""
        if self.backup:
            return self.allocation, self.backup
        return (self.allocation,) if self.allocation.links else ()

    @property
    def parts(self) -> tuple[tuple[Allocation, Start | None], ...]:
        """`allocations`, each with its start."""
        if self.backup:
            return (self.allocation, self.start), (self.backup, self.backup_start)
        return ((self.allocation, self.start),) if self.allocation.links else ()

    def with_parts(
        self, path: tuple[Allocation, Start | None], backup: tuple[Allocation, Start | None] | None = None
    ) -> "Route":
        held, start = backup or (None, None)
        return Route(path[0], self.optimal, self.gap, self.solve_time, held, path[1], start)


NO_ROUTE = Route(Allocation((), ()), optimal=False, gap=0.0, solve_time=0.0)
"""The route of a flow that is down."""


@dataclass(frozen=True, slots=True)
class Flow:
    id: str
    request: FlowRequest
    route: Route
    reason_code: str | None = None
    reason: str | None = None
    """Why it is down."""
    expires_at: float | None = None
    """When its lease ends, in seconds since 1970."""
    switch_by: float | None = None
    """When the source must have left the path that it had before this one."""

    @property
    def is_down(self) -> bool:
        return not self.route.allocation.links


Risk = tuple[str, Cable]
"""("cable" | "link" | "node" | "srlg", its name)."""


def shared_cables(topology: Topology, route: Route) -> list[Cable]:
    """Those that both its path and its backup cross.

    No search gives such a route. One that 0.1.0 stored, or whose links were put in one circuit later, keeps
    its backup until there is a better, for it still covers every other failure.
    """
    return topology.cables.shared(route.allocation.links, route.backup.links) if route.backup else []


def risks(topology: Topology, request: FlowRequest, links: tuple[str, ...], *, cables: bool) -> list[Risk]:
    """What a path and its backup must not share, in path order. Without `cables`, each link fails alone."""
    found: list[Risk] = []
    for link in map(topology.link, links):
        found += [("cable", each) for each in topology.cables.of(link.id)] if cables else [("link", link.id)]
        if request.protection == "srlg":
            found += [("srlg", group) for group in link.srlgs]
        elif request.protection == "node" and link.target not in (request.destination, *request.waypoints):
            found.append(("node", link.target))
    return found


def as_solvable(topology: Topology, request: FlowRequest) -> FlowRequest:
    """A stored request, to solve again: what it excludes may have been removed since, and the MTU lowered."""
    if topology.has_classes and request.algorithm != "exact":
        request = replace(request, algorithm="exact")
    if not request.exclude_links and not request.exclude_nodes and not request.max_packet:
        return request
    return replace(
        request,
        exclude_links=tuple(link for link in request.exclude_links if link in topology.link_index),
        exclude_nodes=tuple(node for node in request.exclude_nodes if node in topology.node_index),
        max_packet=request.max_packet and request.largest_packet(topology.mtu),
    )


def validate_request(topology: Topology, request: FlowRequest) -> None:
    """Raise `InvalidRequest` if the request makes no sense on this topology."""
    nodes, links = topology.node_index, topology.link_index
    if not nodes:
        raise Refusal("empty_topology", "the network has no nodes and no links; give it a topology first")
    if request.source not in nodes:
        raise InvalidRequest("source", unknown_name("node", request.source, nodes))
    if request.destination not in nodes:
        raise InvalidRequest("destination", unknown_name("node", request.destination, nodes))
    for node in request.exclude_nodes:
        if node in (request.source, request.destination):
            raise InvalidRequest("exclude_nodes", f"{node!r} is an end of the flow")
        if node not in nodes:
            raise InvalidRequest("exclude_nodes", unknown_name("node", node, nodes))
    for at, node in enumerate(request.waypoints):
        if node not in nodes:
            raise InvalidRequest("waypoints", unknown_name("node", node, nodes))
        if node in (request.source, request.destination, *request.waypoints[:at]):
            raise InvalidRequest("waypoints", f"the path would visit {node!r} twice")
        if node in request.exclude_nodes:
            raise InvalidRequest("waypoints", f"{node!r} is in exclude_nodes")
    for tag in request.require_tags:
        if tag in request.exclude_tags:
            raise InvalidRequest("require_tags", f"{tag!r} is in exclude_tags")
    if request.waypoints and request.algorithm == "misocp":
        raise InvalidRequest("algorithm", "misocp takes no waypoints; use 'exact'")
    if request.protection != "none" and request.algorithm != "exact":
        raise InvalidRequest("algorithm", "only 'exact' finds a backup")
    if request.protection != "none" and request.objective not in ("min_cost", "least_congestion"):
        raise InvalidRequest(
            "objective", "a path and its backup are chosen by 'min_cost' or 'least_congestion' only"
        )
    if request.algorithm != "exact" and topology.has_classes:
        detail = (
            f"{request.algorithm} chooses rates, and the network's priority links have classes; use 'exact'"
        )
        raise InvalidRequest("algorithm", detail)
    if request.algorithm == "misocp" and request.objective == "least_congestion":
        raise InvalidRequest("algorithm", "misocp does not price congestion; use 'exact'")
    for link in request.exclude_links:
        if link not in links:
            raise InvalidRequest("exclude_links", unknown_name("link", link, links))
    if request.max_packet is not None and request.max_packet > topology.mtu:
        raise InvalidRequest("max_packet_bytes", f"must not exceed the MTU ({topology.mtu // 8} bytes)")
    if request.peak_rate is not None and request.burst < (packet := request.largest_packet(topology.mtu)):
        size = "the MTU" if request.max_packet is None else "max_packet_bytes"
        raise InvalidRequest(
            "burst_bytes", f"with a peak rate, the burst must be at least {size} ({packet // 8} bytes)"
        )


MoveKind = Literal[
    "flow_modified",  # its owner changed the request
    "flow_rerouted",  # it has another path, other rates or another backup, or has lost its backup
    "flow_switched",  # its backup became its path
    "flow_down",
    "flow_restored",  # it was down
    "flow_renewed",  # its lease
]


class Move(NamedTuple):
    kind: MoveKind
    flow: Flow
    """As it is afterwards."""
    cause: str
    """A few words for an operator, such as "link 'a-b' is down"."""


Moved = tuple[Flow, Move]
"""A flow as it was, and what happened to it."""

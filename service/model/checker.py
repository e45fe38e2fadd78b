"""Solvers propose, the checker decides.

It evaluates the delay formulas on a proposed allocation, and shares no code with any search.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

import numpy as np

from service.model.cables import describe
from service.model.classes import Overload, class_shares, overload, suits_schedulers, with_shares
from service.model.delay import TOLERANCE, burst_delay, latency, meets
from service.model.flow import Allocation, Flow, FlowRequest, Route, risks, shared_cables
from service.model.network import Link, Topology
from service.model.schedulers.drr import Round
from service.model.segments import label_depth, segments
from service.model.snapshot import Snapshot

ViolationKind = Literal[
    "broken_path",
    "link_unusable",
    "rate_too_low",
    "overbooked",
    "quanta_overflow",
    "wrong_class",
    "class_overloaded",
    "deadline_missed",
    "not_disjoint",
    "shared_circuit",
    "totals_differ",
]


@dataclass(frozen=True, slots=True)
class Violation:
    kind: ViolationKind
    detail: str
    flow: str | None = None
    """None for a proposal that has no id yet, and for an overbooked link."""
    link: str | None = None


def check_route(
    snapshot: Snapshot, request: FlowRequest, route: Route, *, staying: bool = False
) -> list[Violation]:
    """`check_admission`, for a route with its backup."""
    violations = check_admission(snapshot, request, route.allocation, staying=staying)
    return violations or check_backup(snapshot, request, route, staying=staying)


def check_backup(
    snapshot: Snapshot, request: FlowRequest, route: Route, *, staying: bool = False
) -> list[Violation]:
    """A flow that is `staying` may keep a backup that shares a cable with its path."""
    if not route.backup:
        return []
    violations = check_admission(snapshot.beside(route.allocation), request, route.backup, staying=staying)
    violations = violations or check_disjoint(snapshot.topology, request, route)
    return violations if violations or staying else check_cables(snapshot.topology, route)


def check_disjoint(topology: Topology, request: FlowRequest, route: Route) -> list[Violation]:
    """In all but its cables."""
    taken = set(risks(topology, request, route.backup.links, cables=False)) if route.backup else set()
    shared = [
        risk for risk in risks(topology, request, route.allocation.links, cables=False) if risk in taken
    ]
    return [Violation("not_disjoint", f"the backup shares {kind} {name!r}") for kind, name in shared[:1]]


def check_cables(topology: Topology, route: Route) -> list[Violation]:
    return [
        Violation("shared_circuit", f"the backup shares {describe(cable)}, so one cut takes both paths")
        for cable in shared_cables(topology, route)[:1]
    ]


def check_admission(
    snapshot: Snapshot, request: FlowRequest, allocation: Allocation, *, staying: bool = False
) -> list[Violation]:
    """Every promise that adding this allocation would break. Empty means that it is safe.

    A flow that is `staying` on the links that it already had may cross those that are draining.
    """
    topology = snapshot.topology
    violations = check_path(topology, request, allocation)
    if violations:
        return violations
    mtu, load, shared = topology.mtu, snapshot.load, False
    delay, packet = burst_delay(request, mtu, allocation.least_rate), request.largest_packet(mtu)
    for link_id, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes):  # noqa: B905 (`check_path` compared them)
        index = topology.link_index[link_id]
        link = topology.links[index]
        reserved, flows, queues, least_rate, _, _, members = load.item(index)
        if link.status != "up" and not (staying and link.status == "draining"):
            violations.append(Violation("link_unusable", f"link {link_id!r} is {link.status}", link=link_id))
        if reserved + rate > link.reservable:
            violations.append(Violation("overbooked", f"link {link_id!r} lacks {rate} bit/s", link=link_id))
        elif least_rate < inf and not quanta_fit(snapshot, link, min(rate, least_rate), [rate]):
            detail = f"link {link_id!r} lacks room in its round for a whole quantum at {rate} bit/s"
            violations.append(Violation("quanta_overflow", detail, link=link_id))
        others = flows if flows >= queues else queues - 1
        least_rate = rate if rate < least_rate else least_rate
        delay += latency(link, mtu, packet, rate, others, least_rate) if k is None else link.classes[k][0]
        delay += topology.transit[index]
        shared = shared or members > 0
    if not meets(delay, request.deadline):
        violations.append(missed_deadline(None, delay, request.deadline))
    if allocation.classes:
        violations += check_classes(snapshot, request, allocation)
    return violations + check_neighbours(snapshot, allocation) if shared else violations


def check_path(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[Violation]:
    """Whether the links form a loop-free path that the request allows, each at the flow's rate or more."""
    at = request.source
    visited = {at: None}  # an ordered set
    for link_id, rate in allocation.hops:
        index = topology.link_index.get(link_id)
        if index is None:
            return [Violation("broken_path", f"link {link_id!r} does not exist", link=link_id)]
        link = topology.links[index]
        if link.source != at or link.target in visited:
            return [Violation("broken_path", f"link {link_id!r} does not continue the path", link=link_id)]
        if request.max_labels and link.adjacency_sid is None and not link.is_port:
            return [Violation("link_unusable", f"link {link_id!r} has no adjacency SID", link=link_id)]
        if not request.allows(link):
            return [Violation("link_unusable", f"the flow excludes link {link_id!r}", link=link_id)]
        if rate < request.rate:
            return [Violation("rate_too_low", f"{rate} bit/s is under the flow's rate", link=link_id)]
        at = link.target
        visited[at] = None
    if at != request.destination or not allocation.links:
        return [Violation("broken_path", f"the path ends at {at!r}")]
    if request.max_hops is not None and len(allocation.links) > request.max_hops:
        return [Violation("broken_path", f"the path has more than {request.max_hops} hops")]
    if (depth := label_depth(topology, request)) and len(segments(topology, allocation.links)) > depth:
        return [Violation("broken_path", f"the path takes more than {depth} labels")]
    if (
        request.waypoints
        and tuple(node for node in visited if node in request.waypoints) != request.waypoints
    ):
        return [Violation("broken_path", "the path does not visit the waypoints in order")]
    if allocation.classes or topology.has_classes:
        if not suits_schedulers(topology, allocation):
            return [Violation("wrong_class", "its classes are not those of its links")]
        if not topology.class_per_hop and len(set(allocation.classes) - {None}) > 1:
            return [Violation("wrong_class", "the network needs one class from end to end")]
    return []


def check_classes(snapshot: Snapshot, request: FlowRequest, allocation: Allocation) -> list[Violation]:
    """The `priority` links on which the flow would break the budget or the buffer of its class or a lower."""
    topology, by_link = snapshot.topology, snapshot.classes.by_link
    return [
        overloaded(link_id, found)
        for link_id, share in class_shares(topology, request, allocation).items()
        if (
            found := overload(
                topology,
                topology.link(link_id),
                with_shares(by_link.get(link_id, {}), [share]),
                share.traffic_class,
            )
        )
    ]


def check_class_link(snapshot: Snapshot, link: Link) -> list[Violation]:
    """As it is loaded now."""
    cells = snapshot.classes.by_link.get(link.id) if link.queueing.uses_classes else None
    found = overload(snapshot.topology, link, cells) if cells else None
    return [overloaded(link.id, found)] if found else []


def overloaded(link_id: str, found: Overload) -> Violation:
    detail = f"class {found.traffic_class} of link {link_id!r} would exceed its {found.limit}"
    return Violation("class_overloaded", detail, link=link_id)


def quanta_fit(snapshot: Snapshot, link: Link, least_rate: float, more: Sequence[int] = ()) -> bool:
    """Whether a round at this least rate holds whole quanta for the link's flows, and for `more` rates."""
    turn = Round.of(link, snapshot.topology.mtu, least_rate) if snapshot.whole_quanta else None
    reserved, flows, *_ = snapshot.load.item(snapshot.topology.link_index[link.id])
    return (
        turn is None
        or turn.surely_holds(reserved + sum(more), flows + len(more))
        or turn.spare([*snapshot.rates_on(link.id), *more]) >= 0
    )


def check_neighbours(snapshot: Snapshot, allocation: Allocation) -> list[Violation]:
    """The flows on the allocation's `scfq` and `drr` links that it would make late."""
    slowed = []
    for link_id, rate in allocation.hops:
        _, flows, queues, least_rate, _, _, members = snapshot.load.item(
            snapshot.topology.link_index[link_id]
        )
        if members and (flows >= queues or rate < least_rate < inf):
            slowed.append(link_id)
    return check_flows_on(snapshot.beside(allocation), slowed) if slowed else []


def check_flows_on(snapshot: Snapshot, link_ids: Iterable[str]) -> list[Violation]:
    """The flows on these `scfq` and `drr` links that are late."""
    links = [snapshot.topology.link_index[link_id] for link_id in link_ids]
    if not links or not len(slots := snapshot.members_of(links)):
        return []
    hops, starts = snapshot.shares_of(slots)
    affected, load = snapshot.neighbours.flows.take(slots), snapshot.load
    waits = hops["packet_time"] * (load["queues"][hops["link"]] - 1)
    waits += hops["round_bits"] / load["least_rate"][hops["link"]]
    delays = affected["own_delay"] + np.add.reduceat(waits, starts)
    ids = snapshot.neighbours.ids
    late = {ids[slots[i]]: i for i in np.flatnonzero(~(delays <= affected["deadline"] * (1 + TOLERANCE)))}
    return [missed_deadline(flow_id, delays[i], affected["deadline"][i]) for flow_id, i in late.items()]


def check_held(snapshot: Snapshot, flows: Iterable[Flow]) -> list[Violation]:
    """Every promise on the links of these flows, which the snapshot holds."""
    topology, violations, links = snapshot.topology, [], set[str]()
    for flow in flows:
        found = []
        for held in flow.route.allocations:
            if broken := check_path(topology, flow.request, held):
                return [replace(fault, flow=flow.id) for fault in broken]
            links.update(held.links)
            if not meets(delay := snapshot.delay_bound(flow.request, held, held=True), flow.request.deadline):
                found.append(missed_deadline(flow.id, delay, flow.request.deadline))
        found += check_disjoint(topology, flow.request, flow.route) if flow.route.backup else ()
        violations += [replace(fault, flow=flow.id) for fault in found]
    for link in map(topology.link, sorted(links)):
        violations += check_class_link(snapshot, link)
        if link.status == "down":
            violations.append(Violation("link_unusable", f"link {link.id!r} is down", link=link.id))
        if (reserved := snapshot.reserved(link.id)) > link.reservable:
            detail = f"link {link.id!r} has {reserved} bit/s reserved, of {link.reservable}"
            violations.append(Violation("overbooked", detail, link=link.id))
    return violations


def missed_deadline(flow_id: str | None, delay: float, deadline: float) -> Violation:
    detail = f"the delay bound of {delay * 1e3:.9g} ms exceeds the deadline of {deadline * 1e3:.9g} ms"
    return Violation("deadline_missed", detail, flow=flow_id)

"""Solvers propose, the checker decides.

It evaluates the delay formulas on a proposed allocation, and shares no code with any search.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.model.delay import TOLERANCE, burst_delay, latency, meets
from service.model.flow import Allocation, FlowRequest, Route, risks
from service.model.network import Topology
from service.model.snapshot import Snapshot

ViolationKind = Literal[
    "broken_path",
    "link_unusable",
    "rate_too_low",
    "overbooked",
    "deadline_missed",
    "not_disjoint",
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
    if not route.backup:
        return []
    violations = check_admission(snapshot.beside(route.allocation), request, route.backup, staying=staying)
    return violations or check_disjoint(snapshot.topology, request, route)


def check_disjoint(topology: Topology, request: FlowRequest, route: Route) -> list[Violation]:
    taken = set(risks(topology, request, route.backup.links)) if route.backup else set()
    shared = [risk for risk in risks(topology, request, route.allocation.links) if risk in taken]
    return [Violation("not_disjoint", f"the backup shares {kind} {name!r}") for kind, name in shared[:1]]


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
    delay, shared = burst_delay(request, topology.mtu, min(allocation.rates)), False
    for link_id, rate in zip(*allocation):  # noqa: B905 (`check_path` compared the lengths)
        index = topology.link_index[link_id]
        link = topology.links[index]
        reserved, flows, least_rate, _, members = snapshot.load.item(index)
        if link.status != "up" and not (staying and link.status == "draining"):
            violations.append(Violation("link_unusable", f"link {link_id!r} is {link.status}", link=link_id))
        if reserved + rate > link.reservable:
            violations.append(Violation("overbooked", f"link {link_id!r} lacks {rate} bit/s", link=link_id))
        delay += latency(link, topology.mtu, rate, flows, rate if rate < least_rate else least_rate)
        delay += topology.transit[index]
        shared = shared or members > 0
    if not meets(delay, request.deadline):
        violations.append(missed_deadline(None, delay, request.deadline))
    return violations + check_neighbours(snapshot, allocation) if shared else violations


def check_path(topology: Topology, request: FlowRequest, allocation: Allocation) -> list[Violation]:
    """Whether the links form a loop-free path that the request allows, each at the flow's rate or more."""
    at = request.source
    visited = {at: None}  # an ordered set
    for link_id, rate in zip(*allocation, strict=True):
        index = topology.link_index.get(link_id)
        if index is None:
            return [Violation("broken_path", f"link {link_id!r} does not exist", link=link_id)]
        link = topology.links[index]
        if link.source != at or link.target in visited:
            return [Violation("broken_path", f"link {link_id!r} does not continue the path", link=link_id)]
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
    if (
        request.waypoints
        and tuple(node for node in visited if node in request.waypoints) != request.waypoints
    ):
        return [Violation("broken_path", "the path does not visit the waypoints in order")]
    return []


def check_neighbours(snapshot: Snapshot, allocation: Allocation) -> list[Violation]:
    """The flows on the allocation's `scfq` and `drr` links that it would make late."""
    members, flows, shares, ids, version = snapshot.neighbours
    if not len(flows):
        return []
    links = [snapshot.topology.link_index[link_id] for link_id in allocation.links]
    slots = np.concatenate([members[first : first + n] for *_, first, n in snapshot.load[links].tolist()])
    slots = slots[flows["left_at"][slots] > version]
    if not len(slots):
        return []

    others = snapshot.load["flows"] - 1
    others[links] += 1
    least_rate = snapshot.load["least_rate"].copy()
    least_rate[links] = np.minimum(least_rate[links], allocation.rates)

    affected = flows.take(slots)
    counts = affected["shares"]
    starts = np.cumsum(counts) - counts
    hops = shares.take(np.repeat(affected["first_share"] - starts, counts) + np.arange(counts.sum()))
    waits = hops["packet_time"] * others[hops["link"]] + hops["round_bits"] / least_rate[hops["link"]]
    delays = affected["own_delay"] + np.add.reduceat(waits, starts)
    late = {ids[slots[i]]: i for i in np.flatnonzero(~(delays <= affected["deadline"] * (1 + TOLERANCE)))}
    return [missed_deadline(flow_id, delays[i], affected["deadline"][i]) for flow_id, i in late.items()]


def missed_deadline(flow_id: str | None, delay: float, deadline: float) -> Violation:
    detail = f"the delay bound of {delay * 1e3:.9g} ms exceeds the deadline of {deadline * 1e3:.9g} ms"
    return Violation("deadline_missed", detail, flow=flow_id)

"""Which flows a new topology leaves with a broken promise."""

from collections.abc import Iterator
from operator import attrgetter

from service.model.checker import check_class_link, check_disjoint, check_path
from service.model.delay import meets
from service.model.flow import Flow
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot

_WHAT_FLOWS_RELY_ON = attrgetter(
    "source", "target", "capacity", "reservable", "scheduler", "best_effort_queues", "drr_kappa",
    "srlgs", "tags", "status", "classes", "adjacency_sid",
)  # fmt: skip


def broken_flows(touched: list[Flow], new: Ledger) -> Iterator[tuple[Flow, str]]:
    """Those of `touched` that break, with a cause. The caller takes each out of `new` before the next.

    An overbooked link gives up its lowest priorities, newest first, until the rest fit.
    """
    touched = sorted(touched, key=lambda flow: flow.request.priority)[::-1]
    for find_fault in (_lost_path, _overbooking, _lateness, _class_overload):
        remaining = []
        for flow in touched:
            if cause := find_fault(new, flow):
                yield flow, cause
            else:
                remaining.append(flow)
        touched = remaining


def changed_links(old: Topology, new: Topology) -> set[str]:
    """Those of `old` that are gone, or differ in something that flows rely on."""
    if new.class_per_hop < old.class_per_hop:
        return set(old.link_ids)
    patches = new.patches_since(old)
    pairs = (
        [(old.links[at], old.transit[at]) for at in patches[1]]
        if patches
        else zip(old.links, old.transit, strict=True)
    )
    shallower = {
        old.links[at].id
        for node in (map(new.nodes.__getitem__, patches[0]) if patches else new.nodes)
        if node.max_sid_depth
        and node.id in old.node_index
        and node.max_sid_depth != old.node(node.id).max_sid_depth
        for at in old.links_at(node.id)
    }
    return shallower | {
        link.id
        for link, transit in pairs
        if old.mtu != new.mtu
        or (index := new.link_index.get(link.id)) is None
        or transit != new.transit[index]
        or (
            link is not new.links[index]
            and _WHAT_FLOWS_RELY_ON(link) != _WHAT_FLOWS_RELY_ON(new.links[index])
        )
    }


def _lost_path(ledger: Ledger, flow: Flow) -> str | None:
    topology = ledger.topology
    for allocation in flow.route.allocations:
        for violation in check_path(topology, flow.request, allocation):
            return violation.detail
        for link in allocation.links:
            if topology.link(link).status == "down":
                return f"link {link!r} is down"
    return next((violation.detail for violation in check_disjoint(topology, flow.request, flow.route)), None)


def _overbooking(ledger: Ledger, flow: Flow) -> str | None:
    snapshot = ledger.snapshot()
    links = (link for held in flow.route.allocations for link in held.links)
    most, index = snapshot.load["most"], ledger.topology.link_index
    short = (link for link in links if snapshot.free(link) < 0 or most[index[link]] < 0)
    return next((f"link {link!r} has lost capacity" for link in short), None)


def _class_overload(ledger: Ledger, flow: Flow) -> str | None:
    links = (link for held in flow.route.allocations if held.classes for link in held.links)
    found = (
        fault for link in links for fault in check_class_link(ledger.snapshot(), ledger.topology.link(link))
    )
    return next((fault.detail for fault in found), None)


def _lateness(ledger: Ledger, flow: Flow) -> str | None:
    return "its path has become too slow" if _is_late(ledger.snapshot(), flow) else None


def _is_late(snapshot: Snapshot, flow: Flow) -> bool:
    return not all(
        meets(snapshot.delay_bound(flow.request, held, held=True), flow.request.deadline)
        for held in flow.route.allocations
    )

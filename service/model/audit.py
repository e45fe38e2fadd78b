"""Check every promise of a network from scratch, trusting no running total."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from service.model.checker import (
    Violation,
    check_cables,
    check_disjoint,
    check_path,
    missed_deadline,
    overloaded,
)
from service.model.classes import class_shares, overload, with_shares
from service.model.delay import delay_bound, latency, meets
from service.model.flow import Flow
from service.model.network import Topology
from service.model.queues import ClassShare, Marks
from service.model.schedulers.drr import Round


def audit(
    topology: Topology, flows: Iterable[Flow], marks: Mapping[str, Marks] = {}, *, whole_quanta: bool = True
) -> list[Violation]:
    """O(total hops). A violation of a link's limits names that link; every other kind names a flow."""
    violations: list[Violation] = []
    routed = []
    rates: defaultdict[str, list[int]] = defaultdict(list)
    shares: defaultdict[str, list[ClassShare]] = defaultdict(list)
    for flow in flows:
        faults = []
        for allocation in flow.route.allocations:
            if broken := check_path(topology, flow.request, allocation):
                faults += broken
                continue
            routed.append((flow, allocation))
            for link_id, rate in allocation.hops:
                rates[link_id].append(rate)
            for link_id, share in class_shares(topology, flow.request, allocation).items():
                shares[link_id].append(share)
        if flow.route.backup and not faults:
            faults = check_disjoint(topology, flow.request, flow.route) or check_cables(topology, flow.route)
        violations += [replace(fault, flow=flow.id) for fault in faults]

    queues, least_rate = {}, {}
    for link_id, held in rates.items():
        link, mark = topology.link(link_id), marks.get(link_id, Marks())
        queues[link_id], least_rate[link_id] = max(len(held), mark.queues), min(*held, mark.least_rate)
        reservable, turn = link.reservable, Round.of(link, topology.mtu, least_rate[link_id])
        if sum(held) > reservable:
            detail = f"link {link_id!r} has {sum(held)} bit/s reserved, of {reservable}"
            violations.append(Violation("overbooked", detail, link=link_id))
        elif link_id in shares and (found := overload(topology, link, with_shares({}, shares[link_id]))):
            violations.append(overloaded(link_id, found))
        elif whole_quanta and turn and (spare := turn.spare(held)) < 0:
            detail = f"the whole quanta of link {link_id!r} exceed its round by {-spare} bytes"
            violations.append(Violation("quanta_overflow", detail, link=link_id))

    for flow, allocation in routed:
        latencies, packet = [], flow.request.largest_packet(topology.mtu)
        for link_id, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes, strict=True):
            link = topology.link(link_id)
            if link.status == "down":
                violations.append(Violation("link_unusable", f"link {link_id!r} is down", flow.id, link_id))
            latencies.append(
                latency(link, topology.mtu, packet, rate, queues[link_id] - 1, least_rate[link_id])
                if k is None
                else link.classes[k][0]
            )
        delay = delay_bound(topology, flow.request, allocation, latencies)
        if not meets(delay, flow.request.deadline):
            violations.append(missed_deadline(flow.id, delay, flow.request.deadline))
    return violations

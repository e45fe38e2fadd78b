"""Paths, flows and batches in the shape of the wire models."""

from collections import Counter
from collections.abc import Sequence
from http import HTTPStatus

from service.api.http.responses import Fields
from service.api.http.units import moment, to_ms, whole_bytes
from service.api.topology.convert import flow_move
from service.model import programming
from service.model.delay import cost, delay_bound
from service.model.errors import STATUSES
from service.model.flow import Allocation, FlowRequest
from service.operations.flows.batches import Fault, Member, Outcome
from service.operations.flows.reservations import Placement


def request(value: FlowRequest) -> Fields:
    return {
        "source": value.source,
        "destination": value.destination,
        "rate_bps": value.rate,
        "burst_bytes": value.burst // 8,
        "deadline_ms": to_ms(value.deadline),
        "peak_rate_bps": value.peak_rate,
        "slack": value.slack,
        "algorithm": value.algorithm,
        "objective": value.objective,
        "exclude_links": value.exclude_links,
        "exclude_nodes": value.exclude_nodes,
        "max_hops": value.max_hops,
        "exclude_srlgs": value.exclude_srlgs,
        "require_tags": value.require_tags,
        "exclude_tags": value.exclude_tags,
        "waypoints": value.waypoints,
        "protection": value.protection,
        "priority": value.priority,
        "preempt": value.preempt,
        "lease_s": value.lease,
    }


def path(placement: Placement) -> Fields:
    route = placement.route
    hops, bound = _hops(placement, route.allocation) if route.allocations else ([], None)
    backup_hops, backup_bound = _hops(placement, route.backup) if route.backup else (None, None)
    return request(placement.request) | {
        "id": placement.id,
        "hops": hops,
        "backup_hops": backup_hops,
        "delay_bound_ms": bound,
        "backup_delay_bound_ms": backup_bound,
        "cost": sum(cost(placement.snapshot.topology, allocation) for allocation in route.allocations),
        "optimal": route.optimal,
        "gap": route.gap,
        "solve_ms": to_ms(route.solve_time),
        "preempted": [flow_move(*each) for each in placement.preempted],
    }


def flow(placement: Placement, dry_run: bool = False) -> Fields:
    state = placement.flow
    assert state is not None, "a mere path"
    return path(placement) | {
        "status": "down" if state.is_down else "active",
        "reason_code": state.reason_code,
        "reason": state.reason,
        "expires_at": moment(state.expires_at),
        "dry_run": dry_run,
    }


def batch(members: Sequence[Member], outcome: Outcome, dry_run: bool) -> Fields:
    items = [_member(*each, dry_run) for each in zip(members, outcome.members, strict=True)]
    counts = Counter(item["outcome"] for item in items)
    return {
        "dry_run": dry_run,
        **{kind: counts[kind] for kind in ("admitted", "existing", "refused")},
        "items": items,
        "preempted": [flow_move(*each) for each in outcome.preempted],
    }


def _member(member: Member, answer: Placement | Fault, dry_run: bool) -> Fields:
    if isinstance(answer, Placement):
        outcome = "admitted" if answer.new else "existing"
        return {"id": answer.id, "outcome": outcome, "flow": flow(answer, dry_run), "problem": None}
    status = HTTPStatus(STATUSES[type(answer)])
    problem = {"title": status.phrase, "status": status.value, "code": answer.code, "detail": answer.detail}
    return {"id": member.id, "outcome": "refused", "flow": None, "problem": problem | answer.facts}


def _hops(placement: Placement, allocation: Allocation) -> tuple[list[Fields], float]:
    """With the delay bound, in ms."""
    network, request = placement.snapshot.topology, placement.request
    latencies = placement.snapshot.latencies(allocation, held=placement.held)
    buffers = programming.buffers(network, request, allocation)
    links = map(network.link, allocation.links)
    hops = [
        {
            "link": hop.id,
            "source": hop.source,
            "target": hop.target,
            "rate_bps": rate,
            "latency_ms": to_ms(latency),
            "buffer_bytes": whole_bytes(buffer),
        }
        for hop, rate, latency, buffer in zip(links, allocation.rates, latencies, buffers, strict=True)
    ]
    return hops, to_ms(delay_bound(network, request, allocation, latencies))

"""Paths, flows and batches as wire models."""

from collections import Counter
from collections.abc import Sequence
from http import HTTPStatus

from api_schemas import flows as wire
from api_schemas.batches import BatchResult
from service.api.http.responses import Fields, moment, whole_bytes
from service.api.topology.convert import flow_move, timing
from service.formats.wire import FLOW_REQUEST, to_ms
from service.model import programming
from service.model.cables import describe
from service.model.delay import cost, delay_bound
from service.model.errors import STATUSES
from service.model.flow import Allocation, shared_cables
from service.operations.flows.batches import BatchOutcome, Fault, Member
from service.operations.flows.reservations import Placement


def path(placement: Placement) -> wire.Path:
    return wire.Path.model_validate(_path(placement))


def flow(placement: Placement, dry_run: bool = False) -> wire.Flow:
    return wire.Flow.model_validate(flow_fields(placement, dry_run))


def flow_fields(placement: Placement, dry_run: bool = False) -> Fields:
    """For a page or a batch, which validates quicker as one."""
    state = placement.flow
    assert state is not None, "a mere path"
    return _path(placement) | {
        "status": "down" if state.is_down else "active",
        "reason_code": state.reason_code,
        "reason": state.reason,
        "expires_at": moment(state.expires_at),
        "dry_run": dry_run,
        **timing(state),
    }


def batch(members: Sequence[Member], outcome: BatchOutcome, dry_run: bool) -> BatchResult:
    items = [_member(*each, dry_run) for each in zip(members, outcome.members, strict=True)]
    counts = Counter(item["outcome"] for item in items)
    fields = {
        "dry_run": dry_run,
        **{kind: counts[kind] for kind in ("admitted", "existing", "refused")},
        "items": items,
        "preempted": [flow_move(*each) for each in outcome.preempted],
    }
    return BatchResult.model_validate(fields)


def _member(member: Member, answer: Placement | Fault, dry_run: bool) -> Fields:
    if isinstance(answer, Placement):
        outcome = "admitted" if answer.new else "existing"
        return {"id": answer.id, "outcome": outcome, "flow": flow_fields(answer, dry_run), "problem": None}
    status = HTTPStatus(STATUSES[type(answer)])
    problem = {"title": status.phrase, "status": status.value, "code": answer.code, "detail": answer.detail}
    return {"id": member.id, "outcome": "refused", "flow": None, "problem": problem | answer.facts}


def _path(placement: Placement) -> Fields:
    route, topology = placement.route, placement.snapshot.topology
    shared = shared_cables(topology, route)
    exposed = {link for cable in shared for link in topology.cables.links(cable)}
    hops, bound = _timed_hops(placement, route.allocation) if route.allocations else ([], None)
    backup_hops, backup_bound = _timed_hops(placement, route.backup) if route.backup else (None, None)
    return FLOW_REQUEST.to_wire(placement.request) | {
        "id": placement.id,
        "hops": hops,
        "backup_hops": backup_hops,
        "backup_shares": [link for link in route.allocation.links if link in exposed],
        "delay_bound_ms": bound,
        "backup_delay_bound_ms": backup_bound,
        "cost": sum(cost(topology, allocation) for allocation in route.allocations),
        "optimal": route.optimal,
        "gap": route.gap,
        "solve_ms": to_ms(route.solve_time),
        "preempted": [flow_move(*each) for each in placement.preempted],
        "warnings": programming.warnings(topology, placement.request, route.allocation)
        + [f"the backup shares {describe(cable)}, so one cut takes both paths" for cable in shared],
    }


def _timed_hops(placement: Placement, allocation: Allocation) -> tuple[list[Fields], float]:
    """With the delay bound, in ms."""
    network, request = placement.snapshot.topology, placement.request
    latencies = placement.snapshot.latencies(request, allocation, held=placement.held)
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
            "traffic_class": k,
        }
        for hop, rate, latency, buffer, k in zip(
            links, allocation.rates, latencies, buffers, allocation.hop_classes, strict=True
        )
    ]
    return hops, to_ms(delay_bound(network, request, allocation, latencies))

"""Compute, admit, modify, read and release guaranteed flows."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from service import worker
from service.model.checker import check_route
from service.model.errors import InvalidRequest, NotFound, Refusal, unknown_name
from service.model.flow import Flow, FlowRequest, Moved, Route, Start
from service.model.handover import hand_over_to, starts_at_once
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.operations import clock
from service.operations.paging import Page, Window
from service.operations.transaction.draft import Draft
from service.operations.transaction.proposals import Proposal, carry_out, until_fresh
from service.operations.transaction.state import StoredNetwork
from service.store.db.reader import FlowFilter
from service.store.events.kinds import FlowAdmitted
from service.worker import Planner, Searches, still_best


class Placement(NamedTuple):
    """A request and its route, with the state that its latencies are to be read from."""

    id: str | None
    request: FlowRequest
    route: Route
    snapshot: Snapshot
    held: bool
    """Whether the snapshot already counts this flow."""
    flow: Flow | None = None
    """None for a mere path."""
    new: bool = False
    preempted: Sequence[Moved] = ()


def held(flow: Flow, snapshot: Snapshot, *, new: bool = False, preempted: Sequence[Moved] = ()) -> Placement:
    return Placement(flow.id, flow.request, flow.route, snapshot, True, flow, new, preempted)


def repeated(flow: Flow, request: FlowRequest, snapshot: Snapshot) -> Placement:
    """The answer to an admission whose id is taken."""
    require_same(flow, request)
    return held(flow, snapshot)


def require_same(flow: Flow, request: FlowRequest) -> None:
    if flow.request != request:
        raise Refusal(
            "flow_id_conflict",
            f"flow {flow.id!r} exists with a different request; choose another id, or PUT to modify it",
        )


def new_id() -> str:
    return uuid.uuid4().hex


def lease_end(request: FlowRequest) -> float | None:
    """Of a lease that starts now."""
    return None if request.lease is None else clock.now() + request.lease


def no_such_flow(network: StoredNetwork, flow_id: str) -> NotFound:
    return NotFound("flow_not_found", f"network {network.name!r} has no flow {flow_id!r}")


_NOT_FOR_WANT_OF_ROOM = ("empty_topology", "no_route", "flow_id_conflict")


def compute_path(
    network: StoredNetwork, flow_id: str | None, request: FlowRequest, time_budget: float
) -> Placement:
    """What an admission would get now, and whom it would displace. Reserves nothing."""
    worker.share_time([request], time_budget)
    snapshot = network.current().snapshot
    try:
        return Placement(flow_id, request, worker.find_route(snapshot, request, time_budget), snapshot, False)
    except Refusal as refusal:
        if not _may_preempt(request, refusal):
            raise

    def propose(_: int, ledger: Ledger, searches: Searches) -> Proposal[Placement]:
        name = flow_id if flow_id and flow_id not in ledger.flows else new_id()
        return _propose(ledger, searches, name, request, time_budget)

    return carry_out(network, propose, dry_run=True)._replace(id=flow_id, flow=None)


def admit(
    network: StoredNetwork,
    flow_id: str | None,
    request: FlowRequest,
    time_budget: float,
    *,
    dry_run: bool = False,
) -> Placement:
    """Reserve a route. The result is not `new` if the same request was admitted under this id before."""
    worker.share_time([request], time_budget)
    name = flow_id or new_id()
    if not dry_run:
        try:
            return until_fresh(partial(_admit_in_free_room, network, name, request, time_budget))
        except Refusal as refusal:
            if not _may_preempt(request, refusal):
                raise
    return carry_out(
        network,
        lambda _, ledger, searches: _propose(ledger, searches, name, request, time_budget),
        dry_run=dry_run,
    )


def release(network: StoredNetwork, flow_id: str) -> None:
    def remove(draft: Draft) -> None:
        if flow_id not in draft.flows:
            raise no_such_flow(network, flow_id)
        draft.release(flow_id)

    network.change(remove)


def get_flow(network: StoredNetwork, flow_id: str) -> Placement:
    with network.read() as (reader, view):
        flow = reader.flow(view.head.network_id, flow_id)
    if flow is None:
        raise no_such_flow(network, flow_id)
    return held(flow, view.snapshot)


def list_flows(network: StoredNetwork, where: FlowFilter, window: Window) -> Page[Placement]:
    """In order of admission."""
    with network.read() as (reader, view):
        topology = view.snapshot.topology
        for field, name in where._asdict().items():
            kind, known = ("link", topology.link_index) if field == "link" else ("node", topology.node_index)
            if field != "status" and name is not None and name not in known:
                raise InvalidRequest(field, unknown_name(kind, name, known))
        found = reader.flows(view.head.network_id, where, window.after, window.lookahead)
    return window.of_fetched({at: held(flow, view.snapshot) for at, flow in found.items()})


def _admit_in_free_room(
    network: StoredNetwork,
    flow_id: str,
    request: FlowRequest,
    time_budget: float,
    searches: Searches,
    last_try: bool,
) -> Placement:
    """The usual way in. It needs no planner, and no query before it takes the lock."""
    seen = network.recent()
    proposal, refusal = None, None
    if not network.may_hold(flow_id):
        try:
            proposal = searches.find_route(flow_id, seen.snapshot, request, time_budget)
        except (InvalidRequest, Refusal) as error:
            refusal = error
    if proposal is None:
        # A retry or a refusal needs no write, but must not rest on a stale cache.
        with network.read() as (reader, now):
            existing = reader.flow(now.head.network_id, flow_id)
        if existing is not None:
            return repeated(existing, request, now.snapshot)
        if refusal is not None and now.head == seen.head:
            raise refusal
        seen = now
        proposal = searches.find_route(flow_id, seen.snapshot, request, time_budget)

    locked = searches.locked(last_try=last_try)
    return network.change(partial(reserve, flow_id, request, time_budget, proposal, seen.snapshot, locked))


def reserve(
    flow_id: str,
    request: FlowRequest,
    time_budget: float,
    proposal: Route,
    found_on: Snapshot,
    searches: Searches,
    draft: Draft,
) -> Placement:
    """Under the lock: admit the flow on the proposed route, or on another if that no longer serves."""
    snapshot, route = draft.snapshot(), proposal
    if flow_id in draft.flows:
        return repeated(draft.flows[flow_id], request, snapshot)
    if snapshot is not found_on and (
        not still_best(found_on, snapshot, request) or check_route(snapshot, request, route)
    ):
        route = searches.find_route(flow_id, snapshot, request, time_budget)
        if route.solve_time != proposal.solve_time:  # it is another search's, not the first recalled
            route = replace(route, solve_time=route.solve_time + proposal.solve_time)
    revision, now = draft.revision + 1, clock.now()
    if starts_at_once(draft.ledger, route.allocations, now):
        started = route.with_parts(
            *((each, Start.at(revision, backup=each is route.backup)) for each in route.allocations)
        )
        event = FlowAdmitted(Flow(flow_id, request, started, expires_at=lease_end(request)))
    else:
        flow = Flow(flow_id, request, route, expires_at=lease_end(request))
        event = FlowAdmitted(*hand_over_to(draft.ledger, flow, revision, now))
    draft.record(event)
    if event.handover.marks:
        return held(event.flow, draft.snapshot(), new=True)
    return Placement(flow_id, request, event.flow.route, snapshot, False, event.flow, True)


def _may_preempt(request: FlowRequest, refusal: Refusal) -> bool:
    return request.preempt and refusal.code not in _NOT_FOR_WANT_OF_ROOM


def _propose(
    ledger: Ledger, searches: Searches, flow_id: str, request: FlowRequest, time_budget: float
) -> Proposal[Placement]:
    if flow_id in ledger.flows:
        return Proposal(lambda _: repeated(ledger.flows[flow_id], request, ledger.snapshot()))
    planner = Planner(ledger, time_budget, searches)
    planner.place(flow_id, request, time_budget, lease_end(request))
    return _proposal(planner, flow_id, new=True)


def _proposal(planner: Planner, flow_id: str, *, new: bool) -> Proposal[Placement]:
    def answer(_: int) -> Placement:
        ledger = planner.ledger
        return held(ledger.flows[flow_id], ledger.snapshot(), new=new, preempted=planner.moved(but=flow_id))

    return Proposal(answer, planner)


def modify(
    network: StoredNetwork, flow_id: str, request: FlowRequest, time_budget: float, *, dry_run: bool = False
) -> Placement:
    """The flow may reuse what it holds. A lease keeps its end unless its length changes."""
    worker.share_time([request], time_budget)

    def propose(_: int, ledger: Ledger, searches: Searches) -> Proposal[Placement]:
        old = ledger.flows.get(flow_id)
        if old is None:
            raise no_such_flow(network, flow_id)
        expires_at = old.expires_at if request.lease == old.request.lease else lease_end(request)
        planner, flow = Planner(ledger, time_budget, searches), old
        if old.is_down or not _same_route_serves(old.request, request):
            flow = planner.place(flow_id, _solvable(ledger.topology, old, request), time_budget, expires_at)
        planner.restate(replace(flow, request=request, expires_at=expires_at))
        return _proposal(planner, flow_id, new=False)

    return carry_out(network, propose, dry_run=dry_run)


def _same_route_serves(old: FlowRequest, new: FlowRequest) -> bool:
    return replace(old, priority=new.priority, preempt=new.preempt, lease=new.lease) == new


def _solvable(topology: Topology, old: Flow, request: FlowRequest) -> FlowRequest:
    """A flow may go on excluding a link or node that has been removed. A new unknown name is an error."""
    gone_links = {link for link in old.request.exclude_links if link not in topology.link_index}
    gone_nodes = {node for node in old.request.exclude_nodes if node not in topology.node_index}
    return replace(
        request,
        exclude_links=tuple(link for link in request.exclude_links if link not in gone_links),
        exclude_nodes=tuple(node for node in request.exclude_nodes if node not in gone_nodes),
    )

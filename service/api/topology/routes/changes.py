"""Nodes and links, edits to them one at a time or together, and the sweep of all single failures."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas import Link, LinkState, Node, Page, Schedule
from api_schemas.budgets import BudgetRequest
from api_schemas.changes import ChangeReport, ChangeRequest, LinkChanged, NodeChanged, SweepRequest
from api_schemas.jobs import Job
from api_schemas.topology import LinkPatch, NodePatch, NodeState
from service.api.access.denial import check_edits, too_low
from service.api.http import responses
from service.api.http.parameters import DryRun, NetworkName, Paging, Segment, networks_of, time_budget
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.api.topology import convert, examples
from service.formats.wire import FLOW_REQUEST, LINK, NODE
from service.model.topology_edits import Editor
from service.operations.topology import budgets, sweeps
from service.operations.topology.changes import ChangeOutcome, edit_topology
from service.operations.topology.networks import find_link, find_node, queues_on_link
from service.worker import BudgetGoal

router = APIRouter(
    prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Changes"], responses=documented(404)
)


def make_change(
    request: Request, network: str, dry_run: bool, edit: Callable[[Editor], None]
) -> ChangeOutcome:
    return edit_topology(networks_of(request)[network], edit, time_budget(request), dry_run=dry_run)


@router.post("/changes", response_model=ChangeReport, responses=documented(409))
def change_topology(
    request: Request,
    network: NetworkName,
    body: Annotated[ChangeRequest, Body(openapi_examples=examples.EDITS)],
    dry_run: DryRun = False,
) -> Response:
    """Make all of these edits or none. Flows are repaired once, on the topology that they lead to."""
    check_edits(request, body)
    outcome = make_change(request, network, dry_run, partial(convert.apply_edits, body))
    return send(convert.report(outcome))


@router.post("/failure-sweeps", status_code=202, response_model=Job)
def sweep_failures(
    request: Request,
    network: NetworkName,
    body: Annotated[SweepRequest | None, Body(openapi_examples=examples.SWEEP)] = None,
) -> Response:
    """Start a job that makes a dry run of each single failure. Its result lists them, worst first."""
    kinds = (body or SweepRequest()).kinds
    return accepted(sweeps.request_sweep(networks_of(request), network, kinds, time_budget(request)))


@router.post("/class-budgets", status_code=202, response_model=Job, responses=documented(409))
def choose_budgets(
    request: Request,
    network: NetworkName,
    body: Annotated[BudgetRequest, Body(openapi_examples=examples.BUDGETS)],
) -> Response:
    """Start a job that tunes the budgets of `priority` links to a sample. Only an admin may `apply` them."""
    if body.apply and request.state.role != "admin":
        raise too_low(request.state.role, "admin", "applying budgets")
    goal = BudgetGoal(body.classes, body.measure, body.offered, body.time_limit_s)
    sample = None if body.sample is None else list(map(FLOW_REQUEST.to_model, body.sample))
    return accepted(
        budgets.request_budgets(
            networks_of(request), network, goal, sample, time_budget(request), apply=body.apply
        )
    )


nodes, links = (
    APIRouter(
        prefix=f"/v1/networks/{{network}}/{kind}",
        route_class=StrictQueryRoute,
        tags=["Nodes and links"],
        responses=documented(404),
    )
    for kind in ("nodes", "links")
)

_NodeId = Annotated[Segment, Path(openapi_examples=examples.NODE)]
_SpareNodeId = Annotated[Segment, Path(openapi_examples=examples.SPARE_NODE)]


@nodes.get("", response_model=Page[NodeState])
def list_nodes(request: Request, network: NetworkName, window: Paging) -> Response:
    """In the topology's order."""
    nodes = networks_of(request)[network].current().snapshot.topology.nodes
    return respond(Page[NodeState], responses.page(window.of_all(nodes), convert.node_state))


@nodes.post(
    "",
    status_code=201,
    response_model=NodeChanged,
    responses={200: {"model": NodeChanged, "description": "A repeat, or a dry run."}, **documented(409)},
)
def add_node(
    request: Request,
    network: NetworkName,
    body: Annotated[Node, Body(openapi_examples=examples.NEW_NODE)],
    dry_run: DryRun = False,
) -> Response:
    """To add its links in the same step, use `changes`."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.add_node(NODE.to_model(body)))
    return _node_changed(outcome, body.id, 201 if outcome.differences and not dry_run else 200)


@nodes.get("/{id}", response_model=NodeState)
def get_node(request: Request, network: NetworkName, id: _NodeId) -> Response:
    """The node, with the attributes that an operator has patched."""
    topology = networks_of(request)[network].current().snapshot.topology
    return send(convert.node_state(find_node(topology, id)))


@nodes.patch("/{id}", response_model=NodeChanged)
def patch_node(
    request: Request,
    network: NetworkName,
    id: _SpareNodeId,
    body: Annotated[NodePatch, Body(openapi_examples=examples.NODE_PATCH)],
    dry_run: DryRun = False,
) -> Response:
    """Change any of its attributes. Its `status` acts on all of its links, which keep their own."""
    check_edits(request, body)
    patch = convert.parse_patch(body)
    return _node_changed(make_change(request, network, dry_run, lambda edit: edit.patch_node(id, patch)), id)


@nodes.delete("/{id}", response_model=ChangeReport)
def remove_node(
    request: Request, network: NetworkName, id: _SpareNodeId, dry_run: DryRun = False
) -> Response:
    """Its links go with it. Flows that cross it move or go down, and those that end there go down."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.remove_node(id))
    return send(convert.report(outcome))


def _node_changed(outcome: ChangeOutcome, node_id: str, status: int = 200) -> Response:
    state = convert.node_state(outcome.snapshot.topology.node(node_id))
    return respond(NodeChanged, vars(state) | vars(convert.report(outcome)), status)


_LinkId = Annotated[Segment, Path(openapi_examples=examples.LINK)]
_SpareLinkId = Annotated[Segment, Path(openapi_examples=examples.SPARE_LINK)]


@links.get("", response_model=Page[LinkState])
def list_links(request: Request, network: NetworkName, window: Paging) -> Response:
    """In the topology's order, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    ids, links = window.of_all(snapshot.topology.link_ids), snapshot.topology.declared_links
    return respond(
        Page[LinkState], responses.page(ids, lambda each: convert.link_state(snapshot, links[each]))
    )


@links.post(
    "",
    status_code=201,
    response_model=LinkChanged,
    responses={200: {"model": LinkChanged, "description": "A repeat, or a dry run."}, **documented(409)},
)
def add_link(
    request: Request,
    network: NetworkName,
    body: Annotated[Link, Body(openapi_examples=examples.NEW_LINK)],
    dry_run: DryRun = False,
) -> Response:
    """Add one direction of a link. Flows that are down return if it gives them room."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.add_link(LINK.to_model(body)))
    return _link_changed(outcome, body.id, 201 if outcome.differences and not dry_run else 200)


@links.get("/{id}", response_model=LinkState)
def get_link(request: Request, network: NetworkName, id: _LinkId) -> Response:
    """The link, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    return respond(LinkState, convert.link_state(snapshot, find_link(snapshot.topology, id)))


@links.patch("/{id}", response_model=LinkChanged)
def patch_link(
    request: Request,
    network: NetworkName,
    id: _SpareLinkId,
    body: Annotated[LinkPatch, Body(openapi_examples=examples.LINK_PATCH)],
    dry_run: DryRun = False,
) -> Response:
    """Change any of its attributes. By the answer, each flow keeps its promise or is marked `down`."""
    check_edits(request, body)
    patch = convert.parse_patch(body)
    return _link_changed(make_change(request, network, dry_run, lambda edit: edit.patch_link(id, patch)), id)


@links.delete("/{id}", response_model=ChangeReport)
def remove_link(
    request: Request, network: NetworkName, id: _SpareLinkId, dry_run: DryRun = False
) -> Response:
    """Its flows move, or go down."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.remove_link(id))
    return send(convert.report(outcome))


@links.get("/{id}/schedule", response_model=Schedule)
def get_schedule(request: Request, network: NetworkName, id: _LinkId, window: Paging) -> Response:
    """What to program on the link: each flow's weight or DRR quantum, and its buffer."""
    return send(convert.schedule(queues_on_link(networks_of(request)[network], id, window)))


def _link_changed(outcome: ChangeOutcome, link_id: str, status: int = 200) -> Response:
    state = convert.link_state(outcome.snapshot, find_link(outcome.snapshot.topology, link_id))
    return respond(LinkChanged, state | vars(convert.report(outcome)), status)

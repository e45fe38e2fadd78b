"""The nodes of a network."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas import Node, Page
from api_schemas.changes import ChangeReport, NodeChanged
from api_schemas.topology import NodePatch, NodeState
from service.api.access.edits import check_edits
from service.api.http import responses
from service.api.http.parameters import DryRun, NetworkName, Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.topology import convert, examples
from service.api.topology.routes.changes import make_change
from service.formats.wire import NODE
from service.operations.topology.changes import Outcome
from service.operations.topology.networks import find_node

router = APIRouter(
    prefix="/v1/networks/{network}/nodes",
    route_class=StrictQueryRoute,
    tags=["Nodes and links"],
    responses=documented(404),
)

_NodeId = Annotated[Segment, Path(openapi_examples=examples.NODE)]
_SpareNodeId = Annotated[Segment, Path(openapi_examples=examples.SPARE_NODE)]


@router.get("", response_model=Page[NodeState])
def list_nodes(request: Request, network: NetworkName, window: Paging) -> Response:
    """In the topology's order."""
    nodes = networks_of(request)[network].current().snapshot.topology.nodes
    return respond(Page[NodeState], responses.page(window.of_all(nodes), convert.node_state))


@router.post(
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
    return _changed(outcome, body.id, 201 if outcome.differences and not dry_run else 200)


@router.get("/{id}", response_model=NodeState)
def get_node(request: Request, network: NetworkName, id: _NodeId) -> Response:
    """The node, with the attributes that an operator has patched."""
    topology = networks_of(request)[network].current().snapshot.topology
    return send(convert.node_state(find_node(topology, id)))


@router.patch("/{id}", response_model=NodeChanged)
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
    return _changed(make_change(request, network, dry_run, lambda edit: edit.patch_node(id, patch)), id)


@router.delete("/{id}", response_model=ChangeReport)
def remove_node(
    request: Request, network: NetworkName, id: _SpareNodeId, dry_run: DryRun = False
) -> Response:
    """Its links go with it. Flows that cross it move or go down, and those that end there go down."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.remove_node(id))
    return send(convert.report(outcome))


def _changed(outcome: Outcome, node_id: str, status: int = 200) -> Response:
    state = convert.node_state(outcome.snapshot.topology.node(node_id))
    return respond(NodeChanged, vars(state) | vars(convert.report(outcome)), status)

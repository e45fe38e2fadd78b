"""The links of a network."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas import Link, LinkState, Page, Schedule
from api_schemas.changes import ChangeReport, LinkChanged
from api_schemas.topology import LinkPatch
from service.api.access.edits import check_edits
from service.api.http import responses
from service.api.http.parameters import DryRun, NetworkName, Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.topology import convert, examples
from service.api.topology.routes.changes import make_change
from service.formats.wire import LINK
from service.operations.topology.changes import Outcome
from service.operations.topology.networks import find_link, flows_on_link

router = APIRouter(
    prefix="/v1/networks/{network}/links",
    route_class=StrictQueryRoute,
    tags=["Nodes and links"],
    responses=documented(404),
)

_LinkId = Annotated[Segment, Path(openapi_examples=examples.LINK)]
_SpareLinkId = Annotated[Segment, Path(openapi_examples=examples.SPARE_LINK)]


@router.get("", response_model=Page[LinkState])
def list_links(request: Request, network: NetworkName, window: Paging) -> Response:
    """In the topology's order, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    links = window.of_all(list(snapshot.topology.declared_links.values()))
    return respond(Page[LinkState], responses.page(links, partial(convert.link_state, snapshot)))


@router.post(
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
    return _changed(outcome, body.id, 201 if outcome.differences and not dry_run else 200)


@router.get("/{id}", response_model=LinkState)
def get_link(request: Request, network: NetworkName, id: _LinkId) -> Response:
    """The link, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    return respond(LinkState, convert.link_state(snapshot, find_link(snapshot.topology, id)))


@router.patch("/{id}", response_model=LinkChanged)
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
    return _changed(make_change(request, network, dry_run, lambda edit: edit.patch_link(id, patch)), id)


@router.delete("/{id}", response_model=ChangeReport)
def remove_link(
    request: Request, network: NetworkName, id: _SpareLinkId, dry_run: DryRun = False
) -> Response:
    """Its flows move, or go down."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.remove_link(id))
    return send(convert.report(outcome))


@router.get("/{id}/schedule", response_model=Schedule)
def get_schedule(request: Request, network: NetworkName, id: _LinkId, window: Paging) -> Response:
    """What to program on the link: each flow's weight or DRR quantum, and its buffer."""
    return send(convert.schedule(*flows_on_link(networks_of(request)[network], id, window)))


def _changed(outcome: Outcome, link_id: str, status: int = 200) -> Response:
    state = convert.link_state(outcome.snapshot, find_link(outcome.snapshot.topology, link_id))
    return respond(LinkChanged, state | vars(convert.report(outcome)), status)

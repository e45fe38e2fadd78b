"""The links of a network."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas import Link, LinkState, Page, Schedule
from api_schemas.changes import ChangeReport, LinkChanged
from api_schemas.topology import LinkPatch
from service.api.access.edits import check_edits
from service.api.http import examples, responses
from service.api.http.parameters import DryRun, LinkId, NetworkName, Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.topology import convert as topology_convert
from service.api.topology import present
from service.api.topology.routes import nodes
from service.api.topology.routes.changes import make_change
from service.operations.topology.changes import Outcome
from service.operations.topology.networks import find_link, flows_on_link

_links = APIRouter(
    prefix="/v1/networks/{network}/links",
    route_class=StrictQueryRoute,
    tags=["Nodes and links"],
    responses=documented(404),
)

_SpareLinkId = Annotated[Segment, Path(openapi_examples=examples.one("spare"))]
_NEW = examples.one(
    {"id": "spare", "source": "CHINng", "target": "DNVRng", "capacity_bps": 10**10, "delay_ms": 8},
    "From Chicago to Denver",
)
_PATCH = examples.one({"status": "draining", "reservable_bps": 5 * 10**9}, "Drain it, and set a limit")


@_links.get("", response_model=Page[LinkState])
def list_links(request: Request, network: NetworkName, window: Paging) -> Response:
    """In the topology's order, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    links = window.of_all(list(snapshot.topology.declared_links.values()))
    return respond(Page[LinkState], responses.page(links, partial(topology_convert.link_state, snapshot)))


@_links.post(
    "",
    status_code=201,
    response_model=LinkChanged,
    responses={200: {"model": LinkChanged, "description": "A repeat, or a dry run."}, **documented(409)},
)
def add_link(
    request: Request,
    network: NetworkName,
    body: Annotated[Link, Body(openapi_examples=_NEW)],
    dry_run: DryRun = False,
) -> Response:
    """Add one direction of a link. Flows that are down return if it gives them room."""
    outcome = make_change(
        request, network, dry_run, lambda edit: edit.add_link(topology_convert.parse_link(body))
    )
    return _changed(outcome, body.id, 201 if outcome.differences and not dry_run else 200)


@_links.get("/{id}", response_model=LinkState)
def get_link(request: Request, network: NetworkName, id: LinkId) -> Response:
    """The link, with what is reserved and free."""
    snapshot = networks_of(request)[network].current().snapshot
    return respond(LinkState, topology_convert.link_state(snapshot, find_link(snapshot.topology, id)))


@_links.patch("/{id}", response_model=LinkChanged)
def patch_link(
    request: Request,
    network: NetworkName,
    id: _SpareLinkId,
    body: Annotated[LinkPatch, Body(openapi_examples=_PATCH)],
    dry_run: DryRun = False,
) -> Response:
    """Change any of its attributes. By the answer, each flow keeps its promise or is marked `down`."""
    check_edits(request, body)
    patch = topology_convert.parse_patch(body)
    return _changed(make_change(request, network, dry_run, lambda edit: edit.patch_link(id, patch)), id)


@_links.delete("/{id}", response_model=ChangeReport)
def remove_link(
    request: Request, network: NetworkName, id: _SpareLinkId, dry_run: DryRun = False
) -> Response:
    """Its flows move, or go down."""
    outcome = make_change(request, network, dry_run, lambda edit: edit.remove_link(id))
    return respond(ChangeReport, topology_convert.report(outcome))


@_links.get("/{id}/schedule", response_model=Schedule)
def get_schedule(request: Request, network: NetworkName, id: LinkId, window: Paging) -> Response:
    """What to program on the link: each flow's weight or DRR quantum, and its buffer."""
    return respond(Schedule, present.schedule(*flows_on_link(networks_of(request)[network], id, window)))


def _changed(outcome: Outcome, link_id: str, status: int = 200) -> Response:
    state = topology_convert.link_state(outcome.snapshot, find_link(outcome.snapshot.topology, link_id))
    return respond(LinkChanged, state | topology_convert.report(outcome), status)


router = APIRouter()
for _part in (nodes.router, _links):
    router.include_router(_part)

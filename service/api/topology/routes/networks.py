"""Whole networks."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from api_schemas import NetworkSummary, Page, Topology
from api_schemas.changes import NetworkChanged
from service.api.http import responses
from service.api.http.parameters import (
    DryRun,
    NetworkName,
    Paging,
    ScratchNetworkName,
    networks_of,
    time_budget,
)
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.topology import convert, examples
from service.formats.wire import parse_topology
from service.operations.topology import networks
from service.operations.topology.changes import replace_topology

router = APIRouter(prefix="/v1/networks", route_class=StrictQueryRoute, tags=["Networks"])


@router.get("", response_model=Page[NetworkSummary], responses=documented())
def list_networks(request: Request, window: Paging) -> Response:
    """In order of creation."""
    found = networks.list_networks(networks_of(request), window)
    return respond(Page[NetworkSummary], responses.page(found, lambda summary: summary._asdict()))


@router.put(
    "/{network}",
    response_model=NetworkChanged,
    response_description="Replaced, or a dry run.",
    responses={201: {"model": NetworkChanged, "description": "Created."}, **documented(409)},
)
def put_topology(
    request: Request,
    network: ScratchNetworkName,
    body: Annotated[Topology, Body(openapi_examples=examples.TOPOLOGY)],
    force: Annotated[bool, Query(description="Let the flows that fit nowhere go down.")] = False,
    dry_run: DryRun = False,
) -> Response:
    """Create a network, or replace its topology and repair its flows. Refused if one would go down."""
    parsed = parse_topology(body)
    outcome = replace_topology(
        networks_of(request)[network], parsed, time_budget(request), force=force, dry_run=dry_run
    )
    return send(convert.replaced(network, parsed, outcome), 201 if outcome.created and not dry_run else 200)


@router.get("/{network}", response_model=Topology, responses=documented(404))
def get_topology(request: Request, network: NetworkName) -> Response:
    """The topology, in the form that PUT takes."""
    topology = networks_of(request)[network].current().snapshot.topology
    return Response(convert.topology_json(topology), media_type="application/json")


@router.delete("/{network}", status_code=204, responses=documented(404, 409))
def delete_network(
    request: Request,
    network: ScratchNetworkName,
    force: Annotated[bool, Query(description="Delete its flows with it.")] = False,
) -> Response:
    """Refused while the network holds flows, unless forced."""
    networks.delete_network(networks_of(request)[network], force=force)
    return Response(status_code=204)

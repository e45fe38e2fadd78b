"""Traffic models."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas.common import Page
from api_schemas.traffic_models import TrafficModel, TrafficModelRequest, TrafficModelSummary
from service.api.http import responses
from service.api.http.parameters import NetworkName, Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.traffic import examples
from service.operations.traffic import documents, models, parse

router = APIRouter(
    prefix="/v1/networks/{network}/traffic-models", route_class=StrictQueryRoute, tags=["Traffic models"]
)

Name = Annotated[Segment, Path(openapi_examples=examples.MODEL)]
NewName = Annotated[Segment, Path(openapi_examples=examples.MODEL | examples.SCRATCH)]
ScratchName = Annotated[Segment, Path(openapi_examples=examples.SCRATCH)]


@router.put(
    "/{name}",
    response_model=TrafficModel,
    response_description="Replaced.",
    responses={201: {"model": TrafficModel, "description": "Created."}, **documented(404, 409)},
)
def put_traffic_model(
    request: Request,
    network: NetworkName,
    name: NewName,
    body: Annotated[TrafficModelRequest, Body(openapi_examples=examples.MODEL_REQUEST)],
) -> Response:
    """Build the set of traffic matrices that meet every constraint, and store it.

    No later change to a trace or to the routing alters the set. The traffic of a node that is added later is
    unlimited, so the links that it crosses have no bound until the model is PUT again; that of a removed
    node loads no link. An empty set is refused with `empty_traffic_set`. Replacing a model voids the
    announcement that rests on it.
    """
    definition = parse.definition(body)
    model, created = models.put_model(networks_of(request)[network], name, definition)
    return respond(TrafficModel, documents.model(model), 201 if created else 200)


@router.get("", response_model=Page[TrafficModelSummary], responses=documented(404))
def list_traffic_models(request: Request, network: NetworkName, window: Paging) -> Response:
    """In order of creation."""
    found = models.list_models(networks_of(request)[network], window)
    return respond(Page[TrafficModelSummary], responses.page(found, documents.model))


@router.get("/{name}", response_model=TrafficModel, responses=documented(404))
def get_traffic_model(request: Request, network: NetworkName, name: Name) -> Response:
    """Its definition, with `warnings` if its traces or the network's nodes have changed since."""
    model = models.get_model(networks_of(request)[network], name)
    return respond(TrafficModel, documents.model(model))


@router.delete("/{name}", status_code=204, responses=documented(404))
def delete_traffic_model(request: Request, network: NetworkName, name: ScratchName) -> Response:
    """This voids the announcement that rests on it."""
    models.delete_model(networks_of(request)[network], name)
    return Response(status_code=204)

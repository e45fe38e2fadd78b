"""Rebalances, their plans, and the splits in force."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Query, Request, Response

from api_schemas.common import Id, Page
from api_schemas.jobs import Job
from api_schemas.rebalances import LATEST, Application, Plan, PlanSummary, RebalanceRequest
from api_schemas.splits import SplitsInForce
from service.api.http import responses
from service.api.http.parameters import NetworkName, Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.api.rebalancing import examples
from service.operations.rebalancing import plans, run

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Rebalancing"])

PlanId = Annotated[
    Segment,
    Path(description=f"Its job's id, or `{LATEST}`.", openapi_examples=examples.PLAN),
]


@router.post("/rebalances", status_code=202, response_model=Job, responses=documented(404, 409))
def rebalance(
    request: Request,
    network: NetworkName,
    body: Annotated[RebalanceRequest | None, Body(openapi_examples=examples.REBALANCE)] = None,
) -> Response:
    """Start a job that spreads the demands over the capacity that guaranteed flows leave.

    Its `result` is a plan with the job's id. If no splits meet the bounds, its `error` says what would.
    """
    fields = (body or RebalanceRequest()).model_dump(mode="json")
    return accepted(run.request_rebalance(networks_of(request), network, fields))


@router.get("/rebalances", response_model=Page[PlanSummary], responses=documented(404))
def list_plans(request: Request, network: NetworkName, window: Paging) -> Response:
    """The stored plans, oldest first."""
    found = plans.list_plans(networks_of(request)[network], window)
    return respond(Page[PlanSummary], responses.page(found, dict))


@router.get("/rebalances/{id}", response_model=Plan, responses=documented(404, 409))
def get_plan(request: Request, network: NetworkName, id: PlanId) -> Response:
    """A plan, as it was computed."""
    return respond(Plan, plans.get_plan(networks_of(request)[network], id))


@router.post("/rebalances/{id}/apply", response_model=Application, responses=documented(404, 409))
def apply_plan(request: Request, network: NetworkName, id: PlanId) -> Response:
    """Put a plan in force, whole or not at all. Safe to repeat.

    It is checked against the present network and demands. If it fails, the answer is 409 `plan_outdated`.
    """
    return respond(Application, plans.apply_plan(networks_of(request)[network], id))


@router.get("/splits", response_model=SplitsInForce, responses=documented(404))
def get_splits(
    request: Request,
    network: NetworkName,
    demand: Annotated[Id | None, Query(description="List only this demand's splits.")] = None,
) -> Response:
    """The splits in force, evaluated as of now. Without a plan, they are the IGP's shortest paths."""
    return respond(SplitsInForce, plans.splits_in_force(networks_of(request)[network], demand))


@router.delete("/splits", status_code=204, responses=documented(404))
def clear_splits(request: Request, network: NetworkName) -> Response:
    """Go back to the IGP's shortest paths. Safe to repeat."""
    plans.clear_splits(networks_of(request)[network])
    return Response(status_code=204)

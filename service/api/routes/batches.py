"""Many flows at once: batches of admissions, and re-optimisation."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from api_schemas.batches import MAX_BATCH, BatchRequest, BatchResult, ReoptimizationRequest
from api_schemas.jobs import Job
from service.api import examples, flow_examples, flow_present, parse
from service.api.parameters import NetworkName, networks_of
from service.api.present import respond
from service.api.problems import documented
from service.api.routes.changes import DryRun, time_budget
from service.api.routes.flows import time_budget_of
from service.api.routes.jobs import accepted
from service.api.strict_query import StrictQueryRoute
from service.model.errors import TooLarge
from service.operations.flows.batches import Member, admit_batch
from service.operations.flows.reoptimization import request_reoptimization

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Flows"])

_REOPTIMIZATION = examples.one({"min_gain": 0.05}, "Move the flows that save more than 5%")


@router.post(
    "/batches",
    status_code=201,
    response_model=BatchResult,
    responses={
        200: {"model": BatchResult, "description": "Nothing new was admitted, or a dry run."},
        **documented(404, 409),
    },
)
def admit_flows(
    request: Request,
    network: NetworkName,
    body: Annotated[BatchRequest, Body(openapi_examples=flow_examples.BATCH)],
    dry_run: DryRun = False,
) -> Response:
    """Admit flows in one transaction. If `all_or_nothing` is refused, `member` is the flow at fault."""
    if len(body.flows) > MAX_BATCH:
        detail = f"a batch is limited to {MAX_BATCH:,} flows, and this has {len(body.flows):,}; split it"
        raise TooLarge("batch_too_large", detail)
    members = [
        Member(each.id, parse.flow_request(each), time_budget_of(request, each)) for each in body.flows
    ]
    outcome = admit_batch(
        networks_of(request)[network], members, all_or_nothing=body.mode == "all_or_nothing", dry_run=dry_run
    )
    answer = flow_present.batch(members, outcome, dry_run)
    return respond(BatchResult, answer, 201 if answer["admitted"] and not dry_run else 200)


@router.post("/reoptimizations", status_code=202, response_model=Job, responses=documented(404))
def reoptimize(
    request: Request,
    network: NetworkName,
    body: Annotated[ReoptimizationRequest | None, Body(openapi_examples=_REOPTIMIZATION)] = None,
    dry_run: DryRun = False,
) -> Response:
    """Start a job that moves flows to cheaper allocations. Its `result` says what moved and what it saved."""
    gain, budget = (body or ReoptimizationRequest()).min_gain, time_budget(request)
    return accepted(request_reoptimization(networks_of(request), network, gain, budget, dry_run=dry_run))

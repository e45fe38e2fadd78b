"""Paths, flows, batches, leases, re-optimisation and the audit."""

from dataclasses import asdict
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi import Path as InPath
from fastapi.concurrency import run_in_threadpool

from api_schemas import Audit, Flow, FlowRequest, Page, Path
from api_schemas.batches import MAX_BATCH, BatchMode, BatchRequest, BatchResult, ReoptimizationRequest
from api_schemas.common import Id
from api_schemas.flows import FlowStatus, Renewal
from api_schemas.jobs import Job
from service.api.flows import convert, examples
from service.api.http import responses
from service.api.http.computing import attend, computing
from service.api.http.parameters import (
    DryRun,
    File,
    NetworkName,
    Paging,
    Segment,
    Sheet,
    networks_of,
    time_budget,
)
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.formats.errors import FormatError
from service.formats.flow_table import read_flows
from service.formats.tabular import DecimalMark, TableOptions
from service.formats.wire import FLOW_REQUEST
from service.model.errors import InvalidRequest, Refusal, TooLarge
from service.operations.flows import leases, reservations
from service.operations.flows.audit import audit_network
from service.operations.flows.batches import Member, admit_batch
from service.operations.flows.easy import Applicant, may_be_easy
from service.operations.flows.reoptimization import request_reoptimization
from service.operations.flows.reservations import modify
from service.store.db.actor import current_actor
from service.store.db.reader import FlowFilter
from service.worker import Allowance

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Flows"])


FlowId = Annotated[Segment, InPath(openapi_examples=examples.FLOW)]


def time_budget_of(request: Request, body: FlowRequest) -> float:
    return (body.time_budget_ms or request.app.state.settings.time_budget_ms) / 1000


@router.post("/paths", response_model=Path, responses=documented(404, 409, 429))
@computing
def compute_path(
    request: Request,
    network: NetworkName,
    body: Annotated[FlowRequest, Body(openapi_examples=examples.PATH_REQUEST)],
) -> Response:
    """The best path and rates that meet the deadline now: by default, the cheapest. Nothing is reserved.

    With `preempt`, the answer shows who would be displaced.
    """
    asked, budget = FLOW_REQUEST.to_model(body), time_budget_of(request, body)
    stored = networks_of(request)[network]
    return send(convert.path(reservations.compute_path(stored, body.id, asked, budget)))


@router.post(
    "/flows",
    status_code=201,
    response_model=Flow,
    responses={
        200: {"model": Flow, "description": "Already admitted under this id, or a dry run."},
        **documented(404, 409, 429),
    },
)
async def admit_flow(
    request: Request,
    network: NetworkName,
    body: Annotated[FlowRequest, Body(openapi_examples=examples.ADMISSION)],
    dry_run: DryRun = False,
) -> Response:
    """Compute a path and reserve it. The answer comes once the reservation is durable."""
    asked, budget = FLOW_REQUEST.to_model(body), time_budget_of(request, body)
    stored = networks_of(request)[network]

    def present(admitted: reservations.Placement) -> Response:
        response = send(convert.flow(admitted, dry_run), 201 if admitted.new and not dry_run else 200)
        if not dry_run:
            response.headers["Location"] = f"{request.scope['path']}/{quote(str(admitted.id), safe='')}"
        return response

    def alone() -> Response:
        return present(reservations.admit(stored, body.id, asked, budget, dry_run=dry_run))

    async def answer(allowance: Allowance) -> Response:
        if not dry_run and may_be_easy(stored, asked):
            applicant = Applicant(body.id, asked, budget, current_actor(), lambda: allowance.cancelled)
            if admitted := await request.app.state.admission_groups.admit(stored, applicant):
                return present(admitted)
        return await run_in_threadpool(allowance.run, alone)

    return await attend(request, answer)


@router.get("/flows", response_model=Page[Flow], responses=documented(404))
def list_flows(
    request: Request,
    network: NetworkName,
    window: Paging,
    source: Annotated[Id | None, Query(description="Only flows from this node.")] = None,
    destination: Annotated[Id | None, Query(description="Only flows to this node.")] = None,
    link: Annotated[
        Id | None, Query(description="Only flows over this link, or with a backup over it.")
    ] = None,
    status: Annotated[FlowStatus | None, Query(description="Only flows with this status.")] = None,
) -> Response:
    """In order of admission."""
    where = FlowFilter(source, destination, link, status)
    found = reservations.list_flows(networks_of(request)[network], where, window)
    return respond(Page[Flow], responses.page(found, convert.flow_fields))


@router.get("/flows/{id}", response_model=Flow, responses=documented(404))
def get_flow(request: Request, network: NetworkName, id: FlowId) -> Response:
    """The delay bound and the latencies are as of now."""
    return send(convert.flow(reservations.get_flow(networks_of(request)[network], id)))


@router.put("/flows/{id}", response_model=Flow, responses=documented(404, 409, 429))
@computing
def modify_flow(
    request: Request,
    network: NetworkName,
    id: Annotated[Segment, InPath(openapi_examples=examples.MODIFIED_FLOW)],
    body: Annotated[FlowRequest, Body(openapi_examples=examples.MODIFICATION)],
    dry_run: DryRun = False,
) -> Response:
    """Replace the flow's whole request. It may reuse what it holds, and a refusal leaves it as it was.

    The same request again changes nothing, unless the flow is down and now fits.
    """
    if body.id not in (None, id):
        raise InvalidRequest("id", f"cannot change; leave it out, or send {id!r} as in the URL")
    asked, budget = FLOW_REQUEST.to_model(body), time_budget_of(request, body)
    stored = networks_of(request)[network]
    modified = modify(stored, id, asked, budget, dry_run=dry_run)
    return send(convert.flow(modified, dry_run))


@router.delete("/flows/{id}", status_code=204, responses=documented(404))
def tear_down_flow(request: Request, network: NetworkName, id: FlowId) -> Response:
    """Release all that the flow holds."""
    reservations.release(networks_of(request)[network], id)
    return Response(status_code=204)


@router.post("/flows/{id}/renew", response_model=Flow, responses=documented(404, 409))
def renew_lease(
    request: Request,
    network: NetworkName,
    id: Annotated[Segment, InPath(openapi_examples=examples.LEASED_FLOW)],
    body: Annotated[Renewal | None, Body(openapi_examples=examples.RENEWAL)] = None,
) -> Response:
    """Extend the lease. The flow does not expire before the answer's `expires_at`. Safe to repeat."""
    renewed = leases.renew(networks_of(request)[network], id, body.lease_s if body else None)
    return send(convert.flow(renewed))


@router.get("/audit", response_model=Audit, responses=documented(404))
def audit(request: Request, network: NetworkName) -> Response:
    """Recompute every capacity and deadline from the stored rows, and compare the running totals."""
    report = audit_network(networks_of(request)[network])
    violations = [asdict(violation) for violation in report.violations]
    return respond(Audit, {**report._asdict(), "ok": not violations, "violations": violations})


_BATCH_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": BatchResult, "description": "Nothing new was admitted, or a dry run."},
    **documented(404, 409, 429),
}


@router.post("/batches", status_code=201, response_model=BatchResult, responses=_BATCH_RESPONSES)
@computing
def admit_flows(
    request: Request,
    network: NetworkName,
    body: Annotated[BatchRequest, Body(openapi_examples=examples.BATCH)],
    dry_run: DryRun = False,
) -> Response:
    """Admit flows in one transaction. If `all_or_nothing` is refused, `member` is the flow at fault."""
    if len(body.flows) > MAX_BATCH:
        detail = f"a batch is limited to {MAX_BATCH:,} flows, and this has {len(body.flows):,}; split it"
        raise TooLarge("batch_too_large", detail)
    return _admit_batch(request, network, body, dry_run, warnings=[])


@router.post(
    "/batches/import",
    status_code=201,
    response_model=BatchResult,
    responses=_BATCH_RESPONSES,
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"text/csv": {"schema": {"type": "string"}, "examples": examples.BATCH_FILE}},
        }
    },
)
@computing
def admit_flows_of_file(
    request: Request,
    network: NetworkName,
    content: File,
    mode: Annotated[BatchMode, Query(description="As in a batch of JSON.")] = "all_or_nothing",
    decimal: Annotated[DecimalMark | None, Query(description="If the file leaves it open.")] = None,
    encoding: Annotated[Id | None, Query(description="If it is not Unicode, such as `windows-1250`.")] = None,
    sheet: Sheet = None,
    dry_run: DryRun = False,
) -> Response:
    """Admit a batch from a spreadsheet. The body is CSV or XLSX, whatever its type.

    A row has a flow's ends and deadline, and either its rate and burst or its period and frame size.
    """
    try:
        flows, lines, warnings = read_flows(
            content, TableOptions(decimal=decimal, encoding=encoding, sheet=sheet)
        )
    except FormatError as error:
        raise InvalidRequest("body", error.detail) from None
    try:
        return _admit_batch(request, network, BatchRequest(flows=flows, mode=mode), dry_run, warnings)
    except (InvalidRequest, Refusal) as fault:
        if (member := fault.facts.get("member")) is not None:
            fault.detail = fault.detail.replace(f"flows[{member}].", f"line {lines[member]}, ", 1)
            fault.detail = fault.detail.replace(f"flows[{member}]", f"line {lines[member]}", 1)
        raise


def _admit_batch(
    request: Request, network: str, body: BatchRequest, dry_run: bool, warnings: list[str]
) -> Response:
    members = [
        Member(each.id, FLOW_REQUEST.to_model(each), time_budget_of(request, each)) for each in body.flows
    ]
    stored = networks_of(request)[network]
    outcome = admit_batch(stored, members, all_or_nothing=body.mode == "all_or_nothing", dry_run=dry_run)
    answer = convert.batch(members, outcome, dry_run)
    answer.warnings = warnings
    return send(answer, 201 if answer.admitted and not dry_run else 200)


@router.post("/reoptimizations", status_code=202, response_model=Job, responses=documented(404))
def reoptimize(
    request: Request,
    network: NetworkName,
    body: Annotated[ReoptimizationRequest | None, Body(openapi_examples=examples.REOPTIMIZATION)] = None,
    dry_run: DryRun = False,
) -> Response:
    """Start a job that moves flows to cheaper allocations. Its `result` says what moved and what it saved."""
    gain, budget = (body or ReoptimizationRequest()).min_gain, time_budget(request)
    return accepted(request_reoptimization(networks_of(request), network, gain, budget, dry_run=dry_run))

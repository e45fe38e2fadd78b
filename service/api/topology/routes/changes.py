"""Several edits as one change, and the sweep of all single failures."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from api_schemas.changes import ChangeReport, ChangeRequest, SweepRequest
from api_schemas.jobs import Job
from service.api.access.edits import check_edits
from service.api.http.parameters import DryRun, NetworkName, networks_of, time_budget
from service.api.http.problems import documented
from service.api.http.responses import send
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.api.topology import convert, examples
from service.model.topology_edits import Editor
from service.operations.flows import restoration  # noqa: F401 (it registers its chore)
from service.operations.topology import sweeps
from service.operations.topology.changes import Outcome, edit_topology

router = APIRouter(
    prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Changes"], responses=documented(404)
)


def make_change(request: Request, network: str, dry_run: bool, edit: Callable[[Editor], None]) -> Outcome:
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

"""Follow, list and cancel jobs."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from api_schemas.common import Id, Page
from api_schemas.jobs import MAX_WAIT_S, Job, JobStatus, JobSummary
from service.api.http import responses
from service.api.http.parameters import Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.operations import jobs
from service.operations.jobs.runner import Runner

router = APIRouter(prefix="/v1/jobs", route_class=StrictQueryRoute, tags=["Jobs"])

JobId = Annotated[Segment, Path(description="From the answer that queued it.")]

_POLL_SECONDS = 0.5  # for a job that another server runs
_NO_JOB = documented(404)
_NO_JOB[404]["description"] = "There is no such job, or no longer."


def accepted(job: jobs.Job) -> Response:
    """The answer of a route that has queued a job."""
    response = respond(Job, job._asdict(), 202)
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    return response


@router.get("", response_model=Page[JobSummary], responses=documented(404))
def list_jobs(
    request: Request,
    window: Paging,
    network: Annotated[Id | None, Query(description="Only the jobs of this network.")] = None,
    kind: Annotated[Id | None, Query(description="Only jobs of this kind.")] = None,
    status: Annotated[JobStatus | None, Query(description="Only jobs with this status.")] = None,
) -> Response:
    """Oldest first, without their results."""
    found = jobs.list_jobs(networks_of(request), jobs.JobFilter(network, kind, status), window)
    return respond(Page[JobSummary], responses.page(found, jobs.Job._asdict))


@router.get("/{id}", response_model=Job, responses=_NO_JOB)
async def get_job(
    request: Request,
    id: JobId,
    wait_s: Annotated[
        float, Query(ge=0, le=MAX_WAIT_S, description="Wait up to this long for the job to finish.")
    ] = 0,
) -> Response:
    """The job as soon as it has finished, or as it stands after `wait_s`. A failed job is a 200 too."""
    runner: Runner = request.app.state.jobs
    loop, changed = asyncio.get_running_loop(), asyncio.Event()
    deadline = loop.time() + wait_s
    with runner.listening(lambda: loop.call_soon_threadsafe(changed.set)):
        while True:
            changed.clear()
            job = await run_in_threadpool(jobs.get_job, networks_of(request), id)
            left = deadline - loop.time()
            if job.finished or left <= 0 or runner.stopping or await request.is_disconnected():
                break
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), min(left, _POLL_SECONDS))
    return await run_in_threadpool(respond, Job, job._asdict())


@router.post("/{id}/cancel", response_model=Job, responses={**documented(409), **_NO_JOB})
def cancel_job(request: Request, id: JobId) -> Response:
    """Stop a queued or running job. Once this has answered, the job changes nothing. Safe to repeat."""
    return respond(Job, jobs.cancel_job(networks_of(request), id)._asdict())

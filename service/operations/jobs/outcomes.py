"""How a run of a job ends, as a change to its row."""

import logging
from collections.abc import Callable
from functools import partial
from http import HTTPStatus

from service.model.errors import STATUSES, PathboundError, Unavailable
from service.operations.jobs.context import JobContext, JobStopped, Json
from service.store.db.actor import acting_as
from service.store.db.writer import Writer
from service.store.jobs import claims

Work = Callable[[JobContext, Json], Json]
RowChange = Callable[[Writer], object]

_log = logging.getLogger(__name__)


def perform(
    work: Work, order: claims.Order, context: JobContext, attempts: int, stopping: Callable[[], bool]
) -> RowChange:
    """Do the job's work. The outcome changes nothing if the job is no longer this run's."""
    claim = order.claim
    try:
        with acting_as(order.actor):
            result = work(context, order.params)
        if not isinstance(result, dict):
            raise TypeError(f"a job must return a JSON object, not {type(result).__name__}")
        return lambda writer: claims.succeed(writer.connection, claim, result)
    except Exception as error:
        # A supervisor may signal the solver processes together with the server.
        if isinstance(error, JobStopped) or stopping():
            return partial(released, claim)
        if isinstance(error, Unavailable):
            return partial(interrupted, claim, attempts)
        return failed(claim, error)


def failed(claim: claims.Claim, error: Exception) -> RowChange:
    if not isinstance(error, PathboundError):
        _log.error("job %s failed", claim.job_id, exc_info=error)
        error = PathboundError("internal_error", "the job failed; the server's log says why")
    problem = _problem(error)
    return lambda writer: claims.fail(writer.connection, claim, problem)


def released(claim: claims.Claim, writer: Writer) -> None:
    """The server gave the job up in good order, which is no fault of the job's."""
    claims.put_back(writer.connection, claim, counts=False)


def interrupted(claim: claims.Claim, attempts: int, writer: Writer) -> None:
    """The run lost its server or its database. The job itself may be why, so it gets few attempts."""
    if claim.attempts < attempts:
        claims.put_back(writer.connection, claim, counts=True)
        return
    detail = f"the job lost its server or the database in each of {claim.attempts} attempts; submit it again"
    failed(claim, Unavailable("job_interrupted", detail))(writer)


def _problem(error: PathboundError) -> Json:
    status = next((status for kind, status in STATUSES.items() if isinstance(error, kind)), 500)
    heading = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    return {**heading, "code": error.code, "detail": error.detail, **error.facts}

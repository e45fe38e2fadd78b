"""`/readyz` and `/metrics`, which ask the database with a time limit."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from api_schemas import Health
from service.api.http.problems import documented
from service.api.monitoring.metrics import StateGauges
from service.model.errors import Unavailable

Result = TypeVar("Result")


class SharedCall(Generic[Result]):
    """Callers share the call under way, so a database that hangs holds one thread however often it is asked.

    That thread is not one of those that serve requests, which may all be busy.
    """

    def __init__(self, ask: Callable[[], Result], seconds: float) -> None:
        self._ask = ask
        self._seconds = seconds
        self._call: asyncio.Future[Result] | None = None

    async def __call__(self) -> Result:
        if self._call is None or self._call.done():
            self._call = asyncio.get_running_loop().run_in_executor(None, self._ask)
            self._call.add_done_callback(lambda call: call.cancelled() or call.exception())  # if all left
        call = self._call
        await asyncio.wait([call], timeout=self._seconds)
        if not call.done():
            raise Unavailable("database_unavailable", f"the database has not answered in {self._seconds:g} s")
        return call.result()


router = APIRouter(tags=["Service"])


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses={503: documented()[503]})
async def readiness(request: Request) -> Health:
    """Whether to send this server requests: it can read its database, and is not shutting down."""
    if request.app.state.jobs.stopping:
        raise Unavailable("shutting_down", "this server is shutting down; ask another")
    await request.app.state.check_database()
    return Health(status="ok", version=request.app.version)


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """In Prometheus' text format. Without the database, `pathbound_database_up` is 0."""
    try:
        census = await request.app.state.take_census()
    except Unavailable:
        census = None
    body = generate_latest(request.app.state.metrics.registry) + generate_latest(StateGauges(census))
    return Response(body, media_type="text/plain; version=0.0.4; charset=utf-8")

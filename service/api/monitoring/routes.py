"""`/readyz` and `/metrics`."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from api_schemas import Health
from service.api.http.problems import documented
from service.api.monitoring.gauges import StateGauges
from service.model.errors import Unavailable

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

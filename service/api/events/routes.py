"""Follow a network's log, by polling or as server-sent events."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.sse import EventSourceResponse, ServerSentEvent
from starlette.datastructures import Headers
from starlette.routing import Match
from starlette.types import Scope

from api_schemas.common import Problem
from api_schemas.events import MAX_WAIT_S, EventPage
from service.api.events.feed import Feed
from service.api.http.parameters import NetworkName
from service.api.http.problems import documented
from service.api.http.strict_query import StrictQueryRoute
from service.model.errors import STATUSES, InvalidRequest, PathboundError
from service.operations.events import Position, Start

STREAM = "text/event-stream"
_STREAM_PAGE = 500
_RETRY_MS = 1000
_NUMBER = "[0-9]{1,18}"


@asynccontextmanager
async def _with_feed(app: FastAPI) -> AsyncIterator[None]:
    app.state.events = Feed(app.state.networks.database, lambda: app.state.jobs.stopping)
    yield


router = APIRouter(
    prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Events"], lifespan=_with_feed
)

After = Annotated[
    str,
    Query(
        description="The `position` of the last event that you have; or its `seq`, which cannot tell a"
        " network from an earlier one of the same name; or `now`; or `oldest`, for all that is kept."
    ),
]


def _start(field: str, text: str) -> Start:
    if text in ("oldest", "now"):
        return "now" if text == "now" else "oldest"
    if re.fullmatch(_NUMBER, text):
        return int(text)
    if re.fullmatch(f"{_NUMBER}-{_NUMBER}-[0-9a-f]{{1,16}}", text):
        return Position.parse(text)
    raise InvalidRequest(field, "must be an event's `position` or `seq`, or `now` or `oldest`")


async def _first_page(
    request: Request,
    network: NetworkName,
    after: After = "oldest",
    last_event_id: Annotated[str | None, Header()] = None,
) -> EventPage:
    """Read before the stream opens, so that a refusal has its own status."""
    feed: Feed = request.app.state.events
    start = _start("Last-Event-ID", last_event_id) if last_event_id else _start("after", after)
    return await feed.read(network, start, _STREAM_PAGE)


@router.get("/events/stream", response_class=EventSourceResponse, include_in_schema=False)
async def stream_events(
    request: Request, network: NetworkName, first: Annotated[EventPage, Depends(_first_page)]
) -> AsyncIterator[ServerSentEvent]:
    """FastAPI adds the keep-alives. The OpenAPI page cannot show an answer that never ends."""
    feed: Feed = request.app.state.events
    # An id without data is no event, but a client that is cut off before the first one resumes from it.
    yield ServerSentEvent(id=None if first.items else first.position, retry=_RETRY_MS)
    page: EventPage | None = first
    try:
        while page is not None:
            for event in page.items:
                yield ServerSentEvent(id=event.position, data=event)
            page = await feed.after(network, page, _STREAM_PAGE)
    except PathboundError as error:
        status = HTTPStatus(STATUSES[type(error)])
        problem = Problem(
            title=status.phrase, status=status, code=error.code, detail=error.detail, **error.facts
        )
        yield ServerSentEvent(event="problem", raw_data=problem.model_dump_json(exclude_none=True))


class _IfStreamAccepted(StrictQueryRoute):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        wanted = scope["type"] == "http" and STREAM in Headers(scope=scope).get("accept", "").lower()
        return super().matches(scope) if wanted else (Match.NONE, {})


router.add_api_route(
    "/events",
    stream_events,
    response_class=EventSourceResponse,
    include_in_schema=False,
    route_class_override=_IfStreamAccepted,
)


@router.get("/events", response_model=EventPage, responses=documented(404, 409))
async def list_events(
    request: Request,
    network: NetworkName,
    after: After = "oldest",
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most events to return.")] = 100,
    wait_s: Annotated[
        float, Query(ge=0, le=MAX_WAIT_S, description="If there is no event yet, wait this long for one.")
    ] = 0,
    cursor: Annotated[
        str | None, Query(description="The `next` of the page before; overrides `after`.")
    ] = None,
) -> Response:
    """The network's changes, in order, without gaps or repeats.

    A reader whose position is lost gets 409 `events_expired`, `position_ahead` or `network_recreated`, with
    the `position` to follow from once it has read the topology and the flows again.

    For server-sent events, send `Accept: text/event-stream`, or GET `…/events/stream`. The stream takes
    `after`, or the header `Last-Event-ID`. Each message has an event as its data and the position as its id.
    """
    feed: Feed = request.app.state.events
    page = await feed.read(network, _start("cursor", cursor) if cursor else _start("after", after), limit)
    if wait_s and not page.items:
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                page = await feed.after(network, page, limit) or page
    return Response(await run_in_threadpool(page.model_dump_json), media_type="application/json")

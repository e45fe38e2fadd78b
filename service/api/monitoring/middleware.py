"""Give each request an id, log it, count it, and answer for any bug that it meets."""

import logging
import random
import re
from time import perf_counter

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api_schemas import Problem
from service.api.http.problems import MEDIA_TYPE
from service.api.monitoring.logs import REQUESTS, request_id
from service.api.monitoring.metrics import SOLVING, Metrics

_log = logging.getLogger(REQUESTS)

_HEADER = b"x-request-id"
_SANE_ID = re.compile(rb"[\w.:+/=@-]{1,128}")
_PROBES = frozenset(("/healthz", "/readyz", "/metrics"))
_LONGEST_PATH = 500
_CLIENT_LEFT = 499  # as nginx has it


class MonitoringMiddleware:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        arrival, name = perf_counter(), _id_of(scope)
        scope.setdefault("state", {})
        status, solving = 0, None

        async def observed(message: Message) -> None:
            nonlocal status, solving
            if message["type"] == "http.response.start":
                status, route = message["status"], _route_of(scope)
                solving = SOLVING.get((scope["method"], route))
                self._metrics.answered(scope["method"], route, status, perf_counter() - arrival)
                message = {**message, "headers": [*message.get("headers", ()), (_HEADER, name.encode())]}
            elif solving and not message.get("more_body"):
                self._metrics.solved(solving, scope["query_string"], status, message.get("body", b""))
            await send(message)

        bug, outer = None, request_id.set(name)
        try:
            await self._app(scope, receive, observed)
        except Exception as error:
            bug = error
            if not status:  # else the server cuts off the unfinished answer
                await _apology(name)(scope, receive, observed)
        finally:
            _log_request(scope, status or _CLIENT_LEFT, perf_counter() - arrival, bug)
            request_id.reset(outer)


def _id_of(scope: Scope) -> str:
    for header, value in scope["headers"]:
        if header == _HEADER and _SANE_ID.fullmatch(value):
            return str(value, "ascii")
    return f"{random.getrandbits(128):032x}"  # no secret, so it need not cost a system call


def _route_of(scope: Scope) -> str:
    """Its template. A request that is turned away before routing has none."""
    return getattr(scope.get("route"), "path", "unmatched")


def _apology(name: str) -> Response:
    detail = f"the server failed; its log says why, under the request id {name}"
    problem = Problem(
        title="Internal Server Error", status=500, code="internal_error", detail=detail, request_id=name
    )
    return Response(problem.model_dump_json(exclude_none=True), 500, media_type=MEDIA_TYPE)


def _log_request(scope: Scope, status: int, seconds: float, bug: Exception | None) -> None:
    """Headers, the query and the body stay out: any of them may hold a secret."""
    if bug or status >= 500:
        level = logging.ERROR if bug else logging.WARNING
    else:
        level = logging.DEBUG if status < 400 and scope["path"] in _PROBES else logging.INFO
    if _log.isEnabledFor(level):
        fields = {
            "request_id": request_id.get(),
            "method": scope["method"],
            "path": scope["path"][:_LONGEST_PATH],
            "status": status,
            "duration_ms": round(seconds * 1000, 2),
            "client": (scope.get("client") or [None])[0],
            "caller": scope["state"].get("caller"),
        }
        _log.log(level, "request failed" if bug else "request", exc_info=bug, extra={"fields": fields})

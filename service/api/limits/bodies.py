"""Read each request's body within its route's limit, and undo gzip. Routes then get it in one piece."""

import gzip
import io
import re
import zlib
from contextlib import nullcontext
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.http import problems
from service.api.http.raw_path import routed_path
from service.api.limits.collector import full_collections_deferred
from service.api.settings import LimitSettings
from service.model.errors import InvalidRequest, PathboundError, TooLarge, UnknownEncoding

_NETWORK = "/v1/networks/[^/]+"
_LARGER = [
    (re.compile(route), setting, code)
    for route, setting, code in (
        (f"PUT {_NETWORK}|POST {_NETWORK}/import", "max_file_bytes", "body_too_large"),
        (f"PUT {_NETWORK}/traces/[^/]+", "max_file_bytes", "trace_too_large"),
        (f"PUT {_NETWORK}/demands", "max_document_bytes", "demands_too_large"),
        (f"PUT {_NETWORK}/traffic-models/[^/]+", "max_document_bytes", "body_too_large"),
        (f"POST {_NETWORK}/(changes|rebalances)", "max_document_bytes", "body_too_large"),
        ("PUT /v1/interdomain/peers/[^/]+/announcement", "max_document_bytes", "body_too_large"),
    )
]
_METHODS_WITH_BODIES = {"POST", "PUT", "PATCH"}
_PIECE = 2**20


class _Limit(NamedTuple):
    size: int
    setting: str
    code: str

    def check(self, size: int, what: str = "the body") -> None:
        if size > self.size:
            raise TooLarge(
                self.code,
                f"{what} is larger than {self.size:,} bytes;"
                f" send less, or raise PATHBOUND_{self.setting.upper()} on the server",
                limit_bytes=self.size,
            )


class BodyLimitMiddleware:
    def __init__(self, app: ASGIApp, settings: LimitSettings) -> None:
        self._app = app
        self._settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in _METHODS_WITH_BODIES:
            return await self._app(scope, receive, send)
        try:
            unread = [await _read(Headers(scope=scope), receive, self._limit(scope))]
        except PathboundError as error:
            return await problems.answer(error)(scope, receive, send)

        async def replay() -> Message:
            return {"type": "http.request", "body": unread.pop()} if unread else await receive()

        with full_collections_deferred() if len(unread[0]) > _PIECE else nullcontext():
            return await self._app(scope, replay, send)

    def _limit(self, scope: Scope) -> _Limit:
        asked = f"{scope['method']} {routed_path(scope).removeprefix(scope.get('root_path', ''))}"
        for route, setting, code in _LARGER:
            if route.fullmatch(asked):
                return _Limit(getattr(self._settings, setting), setting, code)
        return _Limit(self._settings.max_body_bytes, "max_body_bytes", "body_too_large")


async def _read(headers: Headers, receive: Receive, limit: _Limit) -> bytes:
    """The headers are judged first, so that a client that waits for `100 Continue` sends nothing in vain."""
    encoding = ",".join(headers.getlist("content-encoding")).strip().lower() or "identity"
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise UnknownEncoding("unsupported_encoding", "Content-Encoding must be gzip, or be left out")
    if (declared := headers.get("content-length", "")).isdecimal():
        limit.check(int(declared))
    body, more = io.BytesIO(), True
    while more:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise InvalidRequest("body", "the upload was cut short")
        body.write(message.get("body", b""))
        limit.check(body.tell())
        more = message.get("more_body", False)
    if encoding == "identity" or not body.tell():
        return body.getvalue()
    return await run_in_threadpool(_unpack, body.getvalue(), limit)


def _unpack(packed: bytes, limit: _Limit) -> bytes:
    body = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            while body.write(file.read(_PIECE)):
                limit.check(body.tell(), "unpacked, the body")
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InvalidRequest("body", "is not whole and valid gzip, as Content-Encoding says it is") from None
    return body.getvalue()

"""Read each request's body within its route's limit and in good time, and undo gzip. Routes get it whole."""

import asyncio
import re
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from typing import NamedTuple

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.http import problems
from service.api.http.raw_path import routed_path
from service.api.limits.uploads import Body, Uploads
from service.api.settings import LimitSettings
from service.formats.errors import FormatError
from service.formats.workbook import is_workbook, unpacked_size
from service.model.errors import InvalidRequest, PathboundError, TooLarge, TooSlow, UnknownEncoding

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
_PIECE = 2**16
_PACKED_PIECE = 2**14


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
        self._uploads = Uploads(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] not in _METHODS_WITH_BODIES:
            return await self._app(scope, receive, send)
        body = Body(self._uploads)
        try:
            await self._read(Headers(scope=scope), receive, self._limit(scope), body)
        except PathboundError as error:
            body.discard()
            await problems.answer(error)(scope, receive, send)
        else:
            await self._pass_on(body, scope, receive, send)
        finally:
            body.discard()

    async def _pass_on(self, body: Body, scope: Scope, receive: Receive, send: Send) -> None:
        unread = [body]

        async def replay() -> Message:
            return {"type": "http.request", "body": unread.pop().take()} if unread else await receive()

        if not body.is_upload:
            return await self._app(scope, replay, send)
        async with self._uploads.turn():
            return await self._app(scope, replay, send)

    def _limit(self, scope: Scope) -> _Limit:
        asked = f"{scope['method']} {routed_path(scope).removeprefix(scope.get('root_path', ''))}"
        for route, setting, code in _LARGER:
            if route.fullmatch(asked):
                return _Limit(getattr(self._settings, setting), setting, code)
        return _Limit(self._settings.max_body_bytes, "max_body_bytes", "body_too_large")

    async def _read(self, headers: Headers, receive: Receive, limit: _Limit, body: Body) -> None:
        """The headers are judged first, so a client that waits for `100 Continue` sends nothing in vain."""
        encoding = ",".join(headers.getlist("content-encoding")).strip().lower() or "identity"
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise UnknownEncoding("unsupported_encoding", "Content-Encoding must be gzip, or be left out")
        if (declared := headers.get("content-length", "")).isdecimal():
            limit.check(int(declared))
        packing, received = None if encoding == "identity" else _Gzip(), 0
        async for piece in self._arriving(receive):
            limit.check(received := received + len(piece))
            if packing is None:
                body.add(piece)
                continue
            for unpacked in packing.unpack(piece):
                limit.check(body.size + len(unpacked), "unpacked, the body")
                body.add(unpacked)
                await asyncio.sleep(0)  # other requests go on
        if packing is not None and received:
            packing.check_whole()
        if is_workbook(body.peek()):
            with suppress(FormatError):  # the route words the refusal
                limit.check(size := unpacked_size(body.peek()), "unpacked, the workbook")
                body.count_unpacked(size)
        if body.is_upload:
            self._uploads.reserve(body, body.parsed_size)

    async def _arriving(self, receive: Receive) -> AsyncIterator[bytes]:
        """Waiting uses the client's time up, and each byte earns some back. Our own work costs it nothing."""
        longest, rate = self._settings.body_timeout_s, self._settings.min_body_bytes_per_s
        clock, left, more = asyncio.get_running_loop().time, longest, True
        while more:
            deadline = clock() + left
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                raise TooSlow(
                    "body_too_slow",
                    f"the body fell {longest:g} s behind {rate:,} bytes a second; send it faster, or change"
                    " PATHBOUND_BODY_TIMEOUT_S or PATHBOUND_MIN_BODY_BYTES_PER_S on the server",
                ) from None
            if message["type"] == "http.disconnect":
                raise InvalidRequest("body", "the upload was cut short")
            piece, more = message.get("body", b""), message.get("more_body", False)
            left = min(deadline - clock() + len(piece) / rate, longest)
            yield piece


class _Gzip:
    """Unpacks in short steps. As in a file, members may follow one another, with zeros after each."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)

    def unpack(self, piece: bytes) -> Iterator[bytes]:
        for start in range(0, len(piece), _PACKED_PIECE):
            packed, full = piece[start : start + _PACKED_PIECE], False
            while packed or full:
                if self._member.eof:
                    if not (packed := packed.lstrip(b"\0")):
                        break
                    self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)
                try:
                    unpacked = self._member.decompress(packed, _PIECE)
                except zlib.error:
                    raise _not_gzip() from None
                packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
                full = len(unpacked) == _PIECE
                yield unpacked

    def check_whole(self) -> None:
        if not self._member.eof:
            raise _not_gzip()


def _not_gzip() -> InvalidRequest:
    return InvalidRequest("body", "is not whole and valid gzip, as Content-Encoding says it is")

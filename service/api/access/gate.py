"""Decide each request from its headers, before any of its body is read.

A GET may outlast its token: a long poll is decided again before its answer, and a stream as it runs.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.access import denial
from service.api.access.denial import Denied
from service.api.access.hosts import Hosts
from service.api.access.keyring import Keyring
from service.api.access.table import Need, Needs
from service.model.errors import Unavailable
from service.model.roles import covers
from service.store.db.actor import ANONYMOUS, acting_as

_STREAM_CHECK_SECONDS = 0.5


class Watch:
    def __init__(
        self, decide: Callable[[], Awaitable[Denied | None]], scope: Scope, receive: Receive, send: Send
    ) -> None:
        self._decide = decide
        self._scope, self._receive, self._send = scope, receive, send
        self._cut = asyncio.timeout(None)
        self._checks: asyncio.Task[None] | None = None
        self._denied: Denied | None = None
        self._started = self._ended = False

    async def run(self, app: ASGIApp) -> None:
        try:
            async with self._cut:
                await app(self._scope, self._receive, self._pass_on)
        except TimeoutError:
            if not self._cut.expired():
                raise
        finally:
            if self._checks is not None:
                self._checks.cancel()
        if self._denied is None or self._ended:
            return
        if self._started:
            last = f"event: problem\ndata: {self._denied.document}\n\n"
            await self._send({"type": "http.response.body", "body": last.encode()})
        else:
            await self._denied.response(self._scope, self._receive, self._send)

    async def _pass_on(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            if message["status"] < 400:
                self._denied = await self._decide()
            self._started = self._denied is None
            if dict(message.get("headers", ())).get(b"content-type", b"").startswith(b"text/event-stream"):
                self._checks = asyncio.create_task(self._check_until_denied())
        if self._denied is None:
            await self._send(message)
            self._ended = message["type"] == "http.response.body" and not message.get("more_body")

    async def _check_until_denied(self) -> None:
        try:
            while self._denied is None:
                await asyncio.sleep(_STREAM_CHECK_SECONDS)
                self._denied = await self._decide()
        except Exception:
            self._cut.reschedule(0)  # a stream that cannot be checked does not go on
            raise
        self._cut.reschedule(0)


class Gate:
    """Leaves the caller's name in the scope's state as `caller`, and its `role`, even if it is refused."""

    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute], keyring: Keyring, hosts: Hosts) -> None:
        self._app = app
        self._needs = Needs(routes)
        self._keyring = keyring
        self._hosts = hosts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        if scope["type"] != "http":
            return await send({"type": "websocket.close"})
        need, state = self._needs.of(scope), scope.setdefault("state", {})
        if denied := await self._denial(scope, need):
            return await denied.response(scope, receive, send)
        with acting_as(state.get("caller", ANONYMOUS)):
            if need != "anyone" and scope["method"] == "GET":
                return await Watch(partial(self._denial, scope, need), scope, receive, send).run(self._app)
            return await self._app(scope, receive, send)

    async def _denial(self, scope: Scope, need: Need) -> Denied | None:
        headers = dict(scope["headers"])
        if need == "anyone" and not self._foreign_header(scope, headers):
            return None  # without the database, which a probe must not depend on
        secret = _bearer(headers)
        try:
            token = await self._keyring.find(secret)
        except Unavailable as error:
            return Denied(503, error.code, error.detail, {"Retry-After": "1"})
        if header := self._foreign_header(scope, headers):
            return denial.foreign(header)
        if need == "anyone":
            return None
        if not self._keyring.enabled:
            scope["state"].update(caller=ANONYMOUS, role="admin")
            return None
        if token is None:
            return denial.no_token() if secret is None else denial.bad_token()
        scope["state"].update(caller=token.name, role=token.role)
        return None if covers(token.role, need) else denial.too_low(token.role, need)

    def _foreign_header(self, scope: Scope, headers: dict[bytes, bytes]) -> str | None:
        """Another site's page has no token, so with tokens on, names are checked only if some are listed."""
        if self._keyring.enabled and not self._hosts.allowed:
            return None
        return self._hosts.foreign_header(scope, headers)


def _bearer(headers: dict[bytes, bytes]) -> bytes | None:
    scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
    return secret.strip() if scheme.lower() == b"bearer" else None

"""This server's copy of the tokens, which requests keep fresh. The database is the only signal."""

import asyncio
import threading
from concurrent.futures import Future
from time import monotonic
from typing import NamedTuple

from service.model.errors import Unavailable
from service.operations.admin import tokens
from service.store.admin.tokens import Token
from service.store.db.database import Database

TRUSTED_SECONDS = 2.0
"""No request is decided on a copy older than this. From half of it, a new one is read in the background."""
_MISS_SECONDS = 0.25  # a new token works this soon, and wrong ones cause no more reads than one in this time
_PATIENCE_SECONDS = 5.0


class _Copy(NamedTuple):
    as_of: float
    live: dict[str, Token]


class Keyring:
    """Used from one event loop at a time."""

    def __init__(self, database: Database, required: bool) -> None:
        self.enabled = required
        """Whether a token is needed. It never turns false again, even if the table is emptied."""
        self._database = database
        self._copy = self._read()
        self._reading: tuple[float, Future[None]] | None = None

    async def find(self, secret: bytes | None) -> Token | None:
        """The live token with this secret. Brings `enabled` up to date too, or raises `Unavailable`."""
        now = monotonic()
        await self._catch_up(now - TRUSTED_SECONDS)
        if now - self._copy.as_of > TRUSTED_SECONDS / 2:
            self._refresh()
        if secret is None:
            return None
        digest = tokens.digest(secret)
        if digest not in self._copy.live:
            await self._catch_up(now - _MISS_SECONDS)
        return self._copy.live.get(digest)

    async def _catch_up(self, to: float) -> None:
        while self._copy.as_of < to:
            try:
                await asyncio.wait_for(asyncio.wrap_future(self._refresh()), _PATIENCE_SECONDS)
            except TimeoutError:
                raise Unavailable(
                    "database_unavailable",
                    "the database does not answer; send the same request again shortly",
                ) from None

    def _refresh(self) -> Future[None]:
        """Callers share one read. It has its own thread, so as not to queue behind requests."""
        if self._reading is not None:
            started, done = self._reading
            if not done.done() and monotonic() - started < _PATIENCE_SECONDS:
                return done
        done = Future()
        done.set_running_or_notify_cancel()  # a caller that gives up cannot cancel it for the others
        self._reading = monotonic(), done
        threading.Thread(target=self._replace_copy, args=(done,), name="tokens", daemon=True).start()
        return done

    def _replace_copy(self, done: Future[None]) -> None:
        try:
            read = self._read()
        except Exception as error:
            done.set_exception(error)
        else:
            if read.as_of > self._copy.as_of:
                self._copy = read
            done.set_result(None)

    def _read(self) -> _Copy:
        as_of, found = monotonic(), tokens.by_digest(self._database)
        if found:
            self.enabled = True
        return _Copy(as_of, {digest: token for digest, token in found.items() if token.revoked_at is None})

"""Wait for events. The database is the only signal, so another server's changes arrive as ours do.

While anyone waits, one task asks for the heads of their networks, in one query. Readers that stand at the
same position then share one read. Nobody holds a thread or a connection in between.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool

from api_schemas.events import EventPage
from service.api.events import convert
from service.operations import events
from service.operations.events import Position, Start
from service.store.db.database import Database

POLL_SECONDS = 0.05


class _Wanted(NamedTuple):
    network: str
    after: Position
    limit: int


class Feed:
    """Belongs to one event loop."""

    def __init__(self, database: Database, stopping: Callable[[], bool]) -> None:
        self.stopping = stopping
        self._database = database
        self._waiting: defaultdict[_Wanted, set[asyncio.Future[EventPage | None]]] = defaultdict(set)
        self._watcher: asyncio.Task[None] | None = None

    async def read(self, network: str, after: Start, limit: int) -> EventPage:
        return await run_in_threadpool(
            lambda: convert.page(events.read(self._database, network, after, limit))
        )

    async def after(self, network: str, page: EventPage, limit: int) -> EventPage | None:
        """The page that follows, once there is one. None if the server stops first. Raises as `read`."""
        if self.stopping():
            return None
        wanted = _Wanted(network, Position.parse(page.position), limit)
        if page.next is not None:
            return await self.read(*wanted)
        answer: asyncio.Future[EventPage | None] = asyncio.get_running_loop().create_future()
        waiting = self._waiting[wanted]
        waiting.add(answer)
        if self._watcher is None or self._watcher.done():
            self._watcher = asyncio.create_task(self._watch())
        try:
            return await answer
        finally:
            waiting.discard(answer)
            if not waiting and self._waiting.get(wanted) is waiting:
                del self._waiting[wanted]

    async def _watch(self) -> None:
        while self._waiting:
            await asyncio.sleep(POLL_SECONDS)
            if self.stopping():
                self._answer(list(self._waiting), None)
            elif asked := list(self._waiting):
                await self._look(asked)

    async def _look(self, asked: list[_Wanted]) -> None:
        try:
            heads = await run_in_threadpool(events.heads, self._database, {each.network for each in asked})
        except Exception as error:
            self._answer(asked, error)
            return
        for wanted in asked:
            if heads.get(wanted.network) != wanted.after.head:
                try:
                    self._answer([wanted], await self.read(*wanted))
                except Exception as error:
                    self._answer([wanted], error)

    def _answer(self, asked: Iterable[_Wanted], outcome: EventPage | Exception | None) -> None:
        for wanted in asked:
            for answer in self._waiting.pop(wanted, ()):
                if answer.done():
                    continue
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)

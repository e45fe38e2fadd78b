"""Ask the database with a time limit."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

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

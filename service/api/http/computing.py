"""Routes that compute while the caller waits. Each request gets an allowance, which a hang-up cancels."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial, wraps
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from service.worker import BRIEF, Allowance, CallerLeft

_CLIENT_LEFT = 499  # for the log, as nginx has it


def computing(route: Callable[..., Response]) -> Callable[..., Awaitable[Response]]:
    """Decorates a route that has a `request` parameter and a body."""

    @wraps(route)
    async def on_a_thread(request: Request, **arguments: Any) -> Response:
        work = partial(route, request, **arguments)
        return await attend(request, lambda allowance: run_in_threadpool(allowance.run, work))

    return on_a_thread


async def attend(request: Request, answer: Callable[[Allowance], Awaitable[Response]]) -> Response:
    """For a route that chooses its own thread."""
    allowance, loop = Allowance(request.app.state.search_slots), asyncio.get_running_loop()
    watch: asyncio.TimerHandle | asyncio.Task[None]

    def start_watching() -> None:
        nonlocal watch
        watch = loop.create_task(_cancel_on_hang_up(request, allowance))

    watch = loop.call_later(BRIEF, start_watching)  # most requests are over by then
    try:
        return await answer(allowance)
    except CallerLeft:
        return Response(status_code=_CLIENT_LEFT)
    finally:
        watch.cancel()


async def _cancel_on_hang_up(request: Request, allowance: Allowance) -> None:
    if (await request.receive())["type"] == "http.disconnect":  # the body has been read
        allowance.cancel()

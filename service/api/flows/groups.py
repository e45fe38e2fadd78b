"""Gather the admissions that reach a network while its last group is being committed."""

import asyncio
from contextvars import Context

from fastapi.concurrency import run_in_threadpool

from service.operations.flows.easy import Applicant, admit_easy
from service.operations.flows.reservations import Placement
from service.operations.transaction.state import StoredNetwork

_Waiting = list[tuple[Applicant, asyncio.Future[Placement | BaseException | None]]]

_ENOUGH = 32
_TURNS_TO_ARRIVE = 4
"""Of the event loop: to answer a caller, to write that, to read its next request, and to route that."""


class AdmissionGroups:
    """A lone caller is a group of one, and starts at once. A network takes one thread at most."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[asyncio.AbstractEventLoop, StoredNetwork], _Waiting] = {}
        self._tasks: set[asyncio.Task[None]] = set()  # the event loop holds them only weakly

    async def admit(self, network: StoredNetwork, applicant: Applicant) -> Placement | None:
        """None if the flow is not easy, and nothing was done."""
        loop = asyncio.get_running_loop()
        if (loop, network) not in self._waiting:
            self._waiting[loop, network] = []
            task = loop.create_task(self._serve(network), context=Context())  # it is no one request's
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        answer: asyncio.Future[Placement | BaseException | None] = loop.create_future()
        self._waiting[loop, network].append((applicant, answer))
        if isinstance(outcome := await answer, BaseException):
            raise outcome
        return outcome

    async def _serve(self, network: StoredNetwork) -> None:
        key = asyncio.get_running_loop(), network
        try:
            while group := self._waiting[key]:
                self._waiting[key] = []
                try:
                    outcomes = await run_in_threadpool(admit_easy, network, [each for each, _ in group])
                except Exception as error:
                    outcomes = [error] * len(group)
                for (_, answer), outcome in zip(group, outcomes, strict=True):
                    if not answer.cancelled():
                        answer.set_result(outcome)
                if len(group) + len(self._waiting[key]) > 1:
                    await _take_in_arrivals(self._waiting[key])
        finally:
            del self._waiting[key]


async def _take_in_arrivals(waiting: _Waiting) -> None:
    """Let the event loop send its answers and read what has come, until that brings no one new.

    A thread would only take turns with it on the interpreter's lock, and a larger group shares more.
    """
    seen = -1
    while seen < len(waiting) < _ENOUGH:
        seen = len(waiting)
        for _ in range(_TURNS_TO_ARRIVE):
            await asyncio.sleep(0)

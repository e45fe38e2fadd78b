"""The kinds of job and the periodic chores. An area registers its own when it is imported."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from service.operations.jobs.context import JobContext
    from service.operations.transaction.state import Networks

Json = dict[str, Any]
Work = Callable[["JobContext", Json], Json]
Chore = TypeVar("Chore", bound=Callable[["Networks"], object])

KINDS: dict[str, Work] = {}
CHORES: dict[Callable[[Networks], object], float] = {}


def job_kind(name: str) -> Callable[[Work], Work]:
    """Register a function of (context, params) that returns the result.

    A `PathboundError` that it raises, or that its computations raise, becomes the job's `error`.
    """

    def register(work: Work) -> Work:
        if KINDS.setdefault(name, work) is not work:
            raise ValueError(f"there is already a kind of job called {name!r}")
        return work

    return register


def housekeeping(every: float) -> Callable[[Chore], Chore]:
    """Register a function of `Networks`, to be called a second after the start and then `every` seconds.

    Every server calls it, on a thread of its own, so it must be safe to run twice at once: look with a
    read, then change under a lock, or `enqueue` with a key. An exception is logged, and the calls go on.
    """

    def register(chore: Chore) -> Chore:
        CHORES[chore] = every
        return chore

    return register

"""On whose behalf the running code acts. Events and jobs are stored with that name."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SYSTEM = "system"
ANONYMOUS = "anonymous"

_actor: ContextVar[str] = ContextVar("actor", default=SYSTEM)


def current_actor() -> str:
    return _actor.get()


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    reset = _actor.set(name)
    try:
        yield
    finally:
        _actor.reset(reset)

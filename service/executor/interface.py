"""What a place to compute must offer, whether it is a pool of local processes or a cluster."""

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

Value = TypeVar("Value")
OnProgress = Callable[[float], None]

progress_sink: ContextVar[OnProgress | None] = ContextVar("progress_sink", default=None)
"""An executor sets this around each computation, wherever that runs."""


def report_progress(done: float, total: float = 1) -> None:
    """Say how far this computation has come. Pickles, so it can be passed to a solver as its callback."""
    if (sink := progress_sink.get()) is not None and total > 0:
        sink(float(done / total))


@dataclass(frozen=True)
class Task(Generic[Value]):
    future: Future[Value]
    stop: Callable[[], None]
    """Ends the computation, started or not, and with it `future`. Does nothing once that is done."""


class Executor(Protocol):
    """Thread-safe."""

    @property
    def slots(self) -> int:
        """How many computations can run at once. As many urgent ones can run beside them."""

    def submit(
        self, compute: Callable[[], Value], time_limit: float, on_progress: OnProgress, urgent: bool = False
    ) -> Task[Value]:
        """Run a pure, picklable function. If `urgent`, it waits only for other urgent ones.

        The future gets its value or its exception; or a `PathboundError` with the code `solver_died`, or
        with `solver_timed_out` after `time_limit` seconds of running. No other task is affected.
        """

    def rest(self) -> None:
        """Give back what is held only to start the next computation sooner."""

    def close(self) -> None:
        """Stop every computation, and leave nothing running."""

"""What a running job can do."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from itertools import islice
from typing import Any, ParamSpec, TypeVar

from service.operations.transaction.state import Networks, StoredNetwork
from service.store.db.writer import Writer
from service.store.jobs import claims
from service.worker import Executor, Task

Json = dict[str, Any]
Arguments = ParamSpec("Arguments")
Chunk = TypeVar("Chunk")
Value = TypeVar("Value")


class JobStopped(Exception):
    """The job was cancelled, or is another run's now, or the server is stopping. Let it propagate."""


class JobContext:
    """Used from the job's own thread. Each method raises `JobStopped` once the job is to stop."""

    def __init__(
        self, order: claims.Order, networks: Networks, executor: Executor, time_limit: float, urgent: bool
    ) -> None:
        self.id = order.claim.job_id
        self.network_id = order.network_id
        self.networks = networks
        self.urgent = urgent
        self.fraction = 0.0
        self.stage_name: str | None = None
        self._order = order
        self._executor = executor
        self._time_limit = time_limit
        self._span = (0.0, 1.0)
        self._stopping = threading.Lock()
        self._stopped: Future[None] = Future()

    @property
    def network(self) -> StoredNetwork:
        """The network that the job was queued for."""
        if self._order.network is None:
            raise ValueError("this job belongs to no network")
        return self.networks[self._order.network]

    @property
    def slots(self) -> int:
        """How many chunks can run at once."""
        return self._executor.slots

    def stage(self, name: str, until: float = 1.0) -> None:
        """Name what the job does next. That step takes its progress from where it is to `until`."""
        self.check()
        self.stage_name, self._span = name, (self.fraction, until)

    def progress(self, share: float) -> None:
        """Say what share of this stage is done, for work that goes in rounds. It costs no query."""
        self.check()
        self._advance(share)

    def run(
        self, function: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        """Call a pure, picklable function in another process.

        It moves the stage's progress only if it calls `worker.report_progress`: pass that as its callback.
        """
        return self._compute([partial(function, *args, **kwargs)], fills_stage=False)[0]

    def map(self, function: Callable[[Chunk], Value], chunks: Iterable[Chunk]) -> list[Value]:
        """As `run` for each chunk, side by side, filling the stage's progress. The values come in order.

        The first exception stops the other chunks. Bind shared arguments with `functools.partial`.
        """
        return self._compute([partial(function, chunk) for chunk in chunks], fills_stage=True)

    def finish(self, writer: Writer, result: Json) -> None:
        """Succeed in the caller's transaction, so that the job's changes are made once or not at all.

        Call it after locking the network and before changing anything. Once the transaction has committed,
        what the job returns is ignored.
        """
        if not claims.succeed(writer.connection, self._order.claim, result):
            raise JobStopped

    def check(self) -> None:
        if self._stopped.done():
            raise JobStopped

    def stop(self) -> None:
        """For the runner, from any thread."""
        with self._stopping:
            if not self._stopped.done():
                self._stopped.set_result(None)

    def _advance(self, share: float) -> None:
        start, end = self._span
        self.fraction = max(self.fraction, min(start + (end - start) * share, end, 1.0))

    def _compute(self, calls: list[Callable[[], Value]], *, fills_stage: bool) -> list[Value]:
        """Only `slots` calls are submitted at a time, so that a job with many cannot starve the others."""
        waiting = enumerate(calls)
        under_way: dict[Future[Any], tuple[int, Task[Value]]] = {}
        values: dict[int, Value] = {}
        shares = [0.0] * len(calls)

        def note(at: int, share: float) -> None:
            shares[at] = max(shares[at], min(share, 1.0))
            self._advance(sum(shares) / len(shares))

        try:
            while len(values) < len(calls):
                self.check()
                for at, call in islice(waiting, self.slots - len(under_way)):
                    task = self._executor.submit(call, self._time_limit, partial(note, at), self.urgent)
                    under_way[task.future] = at, task
                done, _ = wait([self._stopped, *under_way], return_when=FIRST_COMPLETED)
                self.check()
                for future in done:
                    at, _task = under_way.pop(future)
                    values[at] = future.result()
                    if fills_stage:
                        note(at, 1.0)
        finally:
            for _, task in under_way.values():
                task.stop()
        return [values[at] for at in range(len(calls))]

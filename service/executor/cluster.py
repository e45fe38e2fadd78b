"""An `Executor` on a Dask `distributed` cluster. `cluster_task` is the workers' side.

It connects when a computation first needs it, and again after a loss, so a server starts and admits flows
while its cluster is away.
"""

import pickle
import re
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, TypeVar

from service.executor.cluster_task import PROGRESS_TOPIC, abandon, begin, collect, supervise
from service.executor.interface import OnProgress, Task
from service.executor.pool import default_slots
from service.model.errors import PathboundError

Value = TypeVar("Value")

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):(?P<port>[0-9]{1,5})")
_MOST_SLOTS = 256
_MOST_WORKERS_TRIED = 3
_SECONDS_BETWEEN_SURVEYS = 1.0


class _WorkersLost(Exception):
    """As Dask's `KilledWorker`, for an urgent computation."""


class DaskCluster:
    def __init__(self, address: str, slots: int | None = None, patience: float = 15) -> None:
        """`patience` is how long the scheduler may be silent, or without workers, before tasks fail."""
        if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts["port"]) < 2**16:
            raise PathboundError(
                "bad_dask_address", "the Dask address must be tcp://HOST:PORT or tls://HOST:PORT"
            )
        if find_spec("distributed") is None:
            raise PathboundError("dask_missing", "a Dask address needs `pip install 'pathbound[dask]'`")
        self.slots = slots or default_slots()
        """Unless given, it grows with the cluster's threads. It never shrinks under a caller."""
        self._grows = slots is None
        self._address = address
        self._patience = patience
        # By urgency. Each thread waits for one task's answer.
        self._threads = {urgent: ThreadPoolExecutor(_MOST_SLOTS, "cluster") for urgent in (False, True)}
        self._tasks: dict[str, tuple[OnProgress, Callable[[], None]]] = {}
        self._connecting = threading.Lock()
        self._client: Any = None
        self._surveyed = self._lost = float("-inf")
        self._workers: dict[str, int] = {}  # the threads of each
        self._placing = threading.Lock()
        self._placed: dict[str, str] = {}  # the worker of each urgent computation

    def submit(
        self, compute: Callable[[], Value], time_limit: float, on_progress: OnProgress, urgent: bool = False
    ) -> Task[Value]:
        key, wake, stopped = f"pathbound-{uuid.uuid4().hex}", threading.Event(), threading.Event()
        future = self._threads[urgent].submit(self._run, key, compute, time_limit, wake, stopped, urgent)

        def stop() -> None:
            future.cancel()
            stopped.set()
            wake.set()

        self._tasks[key] = on_progress, stop
        future.add_done_callback(lambda _: self._tasks.pop(key))
        return Task(future, stop)

    def rest(self) -> None:
        """The workers end their own idle processes, and a connection costs nothing."""

    def close(self) -> None:
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)
        for _, stop in self._tasks.copy().values():
            stop()
        for threads in self._threads.values():
            threads.shutdown()
        self._disconnect()

    def _run(
        self,
        key: str,
        compute: Callable[[], Value],
        time_limit: float,
        wake: threading.Event,
        stopped: threading.Event,
        urgent: bool,
    ) -> Value:
        request = pickle.dumps(compute, pickle.HIGHEST_PROTOCOL)
        try:
            if urgent:
                failed, answer = self._exchange_urgently(key, request, time_limit, stopped)
            else:
                failed, answer = self._exchange(key, request, time_limit, wake, stopped)
        except Exception as error:
            raise (CancelledError() if stopped.is_set() else self._explain(error)) from error
        outcome: Any = pickle.loads(answer)
        if failed:
            raise outcome
        value: Value = outcome
        return value

    def _exchange(
        self, key: str, request: bytes, time_limit: float, wake: threading.Event, stopped: threading.Event
    ) -> tuple[bool, bytes]:
        remote = self._survey().submit(supervise, key, request, time_limit, key=key)
        try:
            remote.add_done_callback(lambda _: wake.set())
            staffed_at = time.monotonic()
            while not wake.wait(_SECONDS_BETWEEN_SURVEYS):
                if self._survey() is not remote.client:
                    raise ConnectionError("the connection to its scheduler was lost")
                if self._workers:
                    staffed_at = time.monotonic()
                elif time.monotonic() > staffed_at + self._patience:
                    raise ConnectionError(f"it has had no worker for {self._patience:g} s")
            if stopped.is_set():
                raise CancelledError
            answer: tuple[bool, bytes] = remote.result(4 * self._patience)
            return answer
        finally:
            remote.release()  # which is how its worker learns to stop

    def _exchange_urgently(
        self, key: str, request: bytes, time_limit: float, stopped: threading.Event
    ) -> tuple[bool, bytes]:
        """Call a worker directly. A task, whatever its priority, would wait for one of its threads."""
        lost: set[str] = set()
        while len(lost) < _MOST_WORKERS_TRIED:
            worker = self._place(key, lost, stopped)
            try:
                self._call(worker, begin, key, request, time_limit)
                while not stopped.is_set():
                    answer: tuple[bool, bytes] | None = self._call(worker, collect, key)
                    if answer is not None:
                        return answer
                self._call(worker, abandon, key)
                raise CancelledError
            except (OSError, KeyError):  # the worker has gone, or has forgotten the computation
                lost.add(worker)
            finally:
                with self._placing:
                    del self._placed[key]
        raise _WorkersLost

    def _place(self, key: str, lost: set[str], stopped: threading.Event) -> str:
        """Choose the worker that has the fewest of this server's urgent computations for its threads."""
        give_up = time.monotonic() + self._patience
        while not stopped.is_set():
            self._survey()
            if workers := {name: threads for name, threads in self._workers.items() if name not in lost}:
                with self._placing:
                    busy = Counter(self._placed.values())
                    self._placed[key] = min(workers, key=lambda name: busy[name] / workers[name])
                    return self._placed[key]
            if time.monotonic() > give_up:
                raise ConnectionError(f"it has had no worker for {self._patience:g} s")
            stopped.wait(_SECONDS_BETWEEN_SURVEYS)
        raise CancelledError

    def _call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        answers = self._survey().run(function, *arguments, workers=[worker], callback_timeout=self._patience)
        return answers[worker]

    def _survey(self) -> Any:
        """A client whose scheduler has just answered. Tasks that wait here share one attempt's failure."""
        asked = time.monotonic()
        with self._connecting:
            if self._lost >= asked:
                raise ConnectionError("its scheduler does not answer")
            try:
                if self._client is None or self._client.status != "running":
                    self._connect()
                if asked > self._surveyed + _SECONDS_BETWEEN_SURVEYS:
                    self._workers = self._client.nthreads(callback_timeout=self._patience)
                    self._surveyed, threads = time.monotonic(), sum(self._workers.values())
                    if self._grows:
                        self.slots = max(self.slots, min(threads, _MOST_SLOTS))
            except OSError as error:
                self._disconnect()
                self._lost = time.monotonic()
                raise ConnectionError("its scheduler does not answer") from error
            return self._client

    def _connect(self) -> None:
        from distributed import Client

        patience = self._patience

        class Impatient(Client):  # type: ignore[misc]
            def start(self, **options: Any) -> None:
                """Dask's own time-out does not cover its handshake, in which a silent peer would hold us."""
                try:
                    super().start(callback_timeout=patience, **options)
                except OSError:
                    self.close(timeout=2)
                    raise

        self._disconnect()
        self._client = Impatient(self._address, timeout=patience, set_as_default=False)
        self._client.subscribe_topic(PROGRESS_TOPIC, self._hear)

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=2)

    def _hear(self, event: tuple[float, tuple[str, float]]) -> None:
        _, (key, share) = event
        if task := self._tasks.get(key):
            task[0](share)

    def _explain(self, error: Exception) -> PathboundError:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker | _WorkersLost):
            return PathboundError(
                "solver_died",
                "each Dask worker that took the computation died; if they ran out of memory, ask for less",
            )
        if isinstance(error, CancelledError):
            reason = "its scheduler was lost, or dropped the computation"
        elif isinstance(error, OSError):
            reason = str(error) or "it does not answer"
        else:
            reason = f"{error!r}; its scheduler and workers need this version of Pathbound"
        return PathboundError(
            "cluster_unavailable", f"cannot compute on the Dask cluster at {self._address}: {reason}"
        )

"""What a Dask worker runs.

Dask cannot stop a task that has started, and native code that hangs or crashes takes the worker with it.
So a task only watches over a solver process, which it can kill. Requests and values cross the cluster as
bytes, and no solver is loaded in the scheduler or in the worker itself.

An ordinary computation is the task `supervise`. An urgent one takes none of the worker's threads: its server
calls `begin`, and then `collect` until there is an answer. Those run on the worker's event loop.
"""

import asyncio
import multiprocessing
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache, partial
from typing import Any

from service.executor.interface import Task
from service.executor.pool import ProcessPool

PROGRESS_TOPIC = "pathbound-progress"
_SECONDS_BETWEEN_LOOKS = 0.2
_REST_AFTER_SECONDS = 300
_ABANDON_AFTER_SECONDS = 60
_making_pool = threading.Lock()
_urgent: dict[str, tuple[Task[bytes], asyncio.TimerHandle]] = {}


def supervise(key: str, request: bytes, time_limit: float) -> tuple[bool, bytes]:
    """Whether the computation failed, and its pickled exception or value."""
    from distributed import Reschedule, Status, get_worker

    worker = get_worker()
    task = _submit(worker, key, request, time_limit, urgent=False)
    while not wait([task.future], _SECONDS_BETWEEN_LOOKS).done:
        state = worker.state.tasks.get(key)
        if state is None or state.state == "cancelled" or worker.status in (Status.closing, Status.closed):
            task.stop()
            raise Reschedule  # elsewhere, if anyone still wants it
    return _outcome(task.future)


def begin(key: str, request: bytes, time_limit: float, dask_worker: Any) -> None:
    _keep(key, _submit(dask_worker, key, request, time_limit, urgent=True))


async def collect(key: str, dask_worker: Any) -> tuple[bool, bytes] | None:
    """As `supervise`, or None if the computation does not end within a moment."""
    from distributed import Status

    task, timer = _urgent[key]
    timer.cancel()
    _keep(key, task)
    ending = asyncio.wrap_future(task.future)
    ending.add_done_callback(lambda done: done.cancelled() or done.exception())  # or asyncio would log it
    await asyncio.wait([ending], timeout=2 * _SECONDS_BETWEEN_LOOKS)
    if dask_worker.status in (Status.closing, Status.closed):
        abandon(key)
        raise ConnectionError("the worker is closing")
    if not task.future.done():
        return None
    abandon(key)
    return _outcome(task.future)


def abandon(key: str) -> None:
    if key in _urgent:
        task, timer = _urgent.pop(key)
        timer.cancel()
        task.stop()


def _keep(key: str, task: Task[bytes]) -> None:
    """Until its server stops asking for it."""
    _urgent[key] = task, asyncio.get_running_loop().call_later(_ABANDON_AFTER_SECONDS, abandon, key)


def _submit(worker: Any, key: str, request: bytes, time_limit: float, *, urgent: bool) -> Task[bytes]:
    def report(share: float) -> None:
        worker.log_event(PROGRESS_TOPIC, (key, share))

    with _making_pool:
        return _pool(worker.state.nthreads).submit(partial(_call, request), time_limit, report, urgent)


def _outcome(future: Future[bytes]) -> tuple[bool, bytes]:
    error = future.exception()
    return (False, future.result()) if error is None else (True, pickle.dumps(error))


def _call(request: bytes) -> bytes:
    return pickle.dumps(pickle.loads(request)(), pickle.HIGHEST_PROTOCOL)


@cache
def _pool(slots: int) -> ProcessPool:
    # A nanny marks its worker as a daemon, which may have no children lest they outlive it. Ours cannot.
    multiprocessing.current_process().daemon = False
    pool = ProcessPool(slots)
    _repeat(pool.rest)
    return pool


def _repeat(rest: Callable[[], None]) -> None:
    rest()
    timer = threading.Timer(_REST_AFTER_SECONDS, _repeat, [rest])
    timer.daemon = True
    timer.start()

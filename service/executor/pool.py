"""An `Executor` of local processes, each started when it is first needed and then used again.

The standard library's pool cannot stop a running task, and fails them all when one process dies.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from service.executor.interface import OnProgress, Task
from service.executor.process import SolverProcess
from service.model.errors import PathboundError

Value = TypeVar("Value")


def default_slots() -> int:
    """One for each core; but two, so that one hang cannot stop all jobs, and at most eight, for memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(max(cores, 2), 8)


class _Switch:
    """Stops one task, by killing the process that it is in for as long as it is in it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: SolverProcess | None = None
        self.reason: BaseException | None = None

    def stop(self, reason: BaseException | None = None) -> None:
        with self._lock:
            self.reason = self.reason or reason or CancelledError()
            if self._process is not None:
                self._process.kill()

    def attach(self, process: SolverProcess | None) -> None:
        with self._lock:
            self._process = process
            if self.reason is not None:
                raise self.reason from None


class ProcessPool:
    def __init__(self, slots: int) -> None:
        self.slots = slots
        # By urgency. Each thread waits for one process's answer.
        self._threads = {urgent: ThreadPoolExecutor(slots, "solver") for urgent in (False, True)}
        self._lock = threading.Lock()
        self._idle: list[SolverProcess] = []
        self._switches: set[_Switch] = set()

    def submit(
        self, compute: Callable[[], Value], time_limit: float, on_progress: OnProgress, urgent: bool = False
    ) -> Task[Value]:
        switch = _Switch()
        with self._lock:
            future = self._threads[urgent].submit(self._run, switch, compute, time_limit, on_progress)
            self._switches.add(switch)
        future.add_done_callback(lambda _: self._forget(switch))

        def stop() -> None:
            if not future.cancel():
                switch.stop()

        return Task(future, stop)

    def rest(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.close()

    def close(self) -> None:
        for threads in self._threads.values():
            threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            for switch in self._switches:
                switch.stop()
        for threads in self._threads.values():
            threads.shutdown()
        self.rest()

    def _run(
        self, switch: _Switch, compute: Callable[[], Value], time_limit: float, on_progress: OnProgress
    ) -> Value:
        too_long = PathboundError(
            "solver_timed_out",
            f"a computation was stopped after {time_limit:g} s;"
            " ask for less at once, or raise the server's PATHBOUND_JOB_TIME_LIMIT_S",
        )
        process = self._take()
        timer = threading.Timer(time_limit, switch.stop, [too_long])
        timer.daemon = True
        try:
            timer.start()
            switch.attach(process)
            value: Value = process.call(compute, on_progress)
            return value
        finally:
            timer.cancel()
            try:
                switch.attach(None)
            except BaseException:
                process.close()
                raise
            with self._lock:
                self._idle.append(process)

    def _take(self) -> SolverProcess:
        """The process that was used last, whose libraries are the likeliest to be loaded."""
        with self._lock:
            while self._idle:
                if (process := self._idle.pop()).is_alive():
                    return process
                process.close()
        return SolverProcess()

    def _forget(self, switch: _Switch) -> None:
        with self._lock:
            self._switches.discard(switch)

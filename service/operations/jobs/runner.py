"""A server's part in running the jobs of its database.

One thread claims jobs, renews their leases and takes back those of dead servers; each job has another.
This process's own changes wake it at once, and it polls for those of other servers.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from service.model.errors import Unavailable
from service.operations.jobs import outcomes
from service.operations.jobs.context import JobContext
from service.operations.transaction.state import Networks
from service.store.jobs import claims, queue, signals
from service.worker import Executor

_log = logging.getLogger(__name__)
_FIRST_CHORE_AFTER = 1.0
_FORGET_EVERY = 600
_GRACE = 2.0  # for threads to end when the server stops
_LEAST_PAUSE = 0.05


@dataclass(frozen=True, slots=True)
class Policy:
    """The times and limits of jobs. Times are in seconds."""

    time_limit: float
    """Of one computation in a solver process."""
    lease: float
    """A running job whose server has been silent for this long is taken from it."""
    keep_for: float
    keep_most: int
    heartbeat: float
    """How often a running job's progress is stored, and a cancellation elsewhere is noticed."""
    poll: float
    """How often an idle server looks for work that another one queued or dropped."""
    attempts: int = 3
    rest_after: float = 300
    """Solver processes end when the server has run no job for this long."""


def _repeat(chore: Callable[[], object], every: float, until: threading.Event) -> threading.Thread:
    """Each chore has a thread, so that a slow one delays no other."""

    def loop() -> None:
        pause = min(every, _FIRST_CHORE_AFTER)
        while not until.wait(pause):
            pause = every
            try:
                chore()
            except Unavailable:
                pass  # the store has logged it
            except Exception:
                _log.exception("housekeeping failed")

    thread = threading.Thread(target=loop, name="housekeeping", daemon=True)
    thread.start()
    return thread


class Runner:
    """Runs as many jobs at once as the executor has slots. `stop` closes the executor.

    Jobs of the `urgent` kinds are claimed first, and have as many slots again, which no other job takes.
    """

    def __init__(
        self,
        networks: Networks,
        executor: Executor,
        policy: Policy,
        jobs: Mapping[str, outcomes.Work],
        chores: Mapping[Callable[[Networks], object], float],
        urgent: Collection[str] = (),
    ) -> None:
        self.stopping = False
        """Once set, no job is claimed. A signal handler may set it ahead of `stop`."""
        self._networks = networks
        self._database = networks.database
        self._executor = executor
        self._policy = policy
        self._jobs, self._chores, self._urgent = jobs, chores, urgent
        self._lease = timedelta(seconds=policy.lease)
        self._runs: dict[claims.Claim, tuple[JobContext, threading.Thread]] = {}
        self._threads: list[threading.Thread] = []
        self._wake, self._stopped = threading.Event(), threading.Event()
        self._listeners: set[Callable[[], object]] = {self._wake.set}
        self._renewed = self._busy = time.monotonic()
        self._presence = ExitStack()

    def start(self) -> None:
        engine = self._database.engine
        signals.on_change(engine, self._announce_change)
        self._presence.enter_context(signals.presence(engine, if_alone=partial(self._take_back, None)))
        self._threads = [threading.Thread(target=self._loop, name="jobs", daemon=True)]
        self._threads[0].start()
        self._threads.append(_repeat(self._forget_old, _FORGET_EVERY, self._stopped))
        for chore, every in self._chores.items():
            self._threads.append(_repeat(partial(chore, self._networks), every, self._stopped))

    def stop(self) -> None:
        """Queue the running jobs again, for another server or the next start. May be called twice."""
        self.stopping = True
        self._stopped.set()
        self._wake.set()
        _join(self._threads[:1])
        runs = self._runs.copy()
        for context, _ in runs.values():
            context.stop()
        self._executor.close()
        _join([*self._threads, *(thread for _, thread in runs.values())])
        with suppress(Unavailable):
            for claim in self._runs.copy():
                self._write(partial(outcomes.released, claim))
        self._threads = []
        self._presence.close()

    @contextmanager
    def listening(self, callback: Callable[[], object]) -> Iterator[None]:
        """Call back, on any thread, when this process has queued or ended a job. It must not block."""
        self._listeners.add(callback)
        try:
            yield
        finally:
            self._listeners.discard(callback)

    def _announce_change(self) -> None:
        for listener in self._listeners.copy():
            listener()

    def _loop(self) -> None:
        while not self.stopping:
            pause = self._policy.heartbeat
            try:
                pause = self._look()
            except Unavailable:
                pass  # the store has logged it
            except Exception:
                _log.exception("could not look for jobs")
            self._wake.wait(max(pause, _LEAST_PAUSE))
            self._wake.clear()

    def _look(self) -> float:
        """Do what is due, and return the time until more is. When idle, this is one query."""
        runs = self._runs.copy()
        if runs:
            self._keep(runs)
        elif time.monotonic() > self._busy + self._policy.rest_after:
            self._executor.rest()
        with self._database.read() as reader:
            outlook = claims.outlook(reader.connection, self._kinds_with_room(True, False), self._lease)
        if outlook.next_lapse <= 0:
            self._take_back(self._lease)
        if outlook.next_start <= 0:
            for urgent in (True, False):
                while (kinds := self._kinds_with_room(urgent)) and self._claim(kinds):
                    pass
        usual = self._policy.heartbeat if self._runs else self._policy.poll
        return min(usual, outlook.next_lapse, outlook.next_start)

    def _kinds_with_room(self, *urgencies: bool) -> list[str]:
        running = [context.urgent for context, _ in self._runs.copy().values()]
        free = [each for each in urgencies if running.count(each) < self._executor.slots]
        return [] if self.stopping else [kind for kind in self._jobs if (kind in self._urgent) in free]

    def _keep(self, runs: dict[claims.Claim, tuple[JobContext, threading.Thread]]) -> None:
        """Stop the runs whose jobs are no longer theirs, and renew the leases of the others."""
        self._busy = time.monotonic()
        due = self._busy >= self._renewed + self._policy.heartbeat
        with self._database.read() as reader:
            held = claims.still_held(reader.connection, runs)
        for claim, (context, _) in runs.items():
            if claim not in held:
                context.stop()
            elif due:
                self._renewed = self._busy
                with self._database.write() as writer:  # one row each, so as to deadlock with nothing
                    claims.renew(writer.connection, claim, context.fraction, context.stage_name)
                    writer.commit()

    def _take_back(self, lease: timedelta | None) -> None:
        with self._database.write() as writer:
            for claim in claims.lapsed(writer.connection, lease):
                if claim not in self._runs:
                    _log.warning("job %s has lost its server", claim.job_id)
                    outcomes.interrupted(claim, self._policy.attempts, writer)
            writer.commit()

    def _claim(self, kinds: list[str]) -> bool:
        with self._database.write() as writer:
            order = claims.take(writer.connection, kinds, f"{socket.gethostname()}:{os.getpid()}")
            if order is None or self.stopping:
                return False
            writer.commit()
        urgent = order.kind in self._urgent
        context = JobContext(order, self._networks, self._executor, self._policy.time_limit, urgent)
        thread = threading.Thread(target=self._run, args=(order, context), name="job", daemon=True)
        self._runs[order.claim] = context, thread
        thread.start()
        return True

    def _run(self, order: claims.Order, context: JobContext) -> None:
        try:
            outcome = outcomes.perform(
                self._jobs[order.kind], order, context, self._policy.attempts, lambda: self.stopping
            )
            try:
                self._write_patiently(outcome)
            except Exception as error:  # such as a result that is not JSON
                self._write_patiently(outcomes.failed(order.claim, error))
        finally:
            del self._runs[order.claim]
            self._busy = time.monotonic()
            self._wake.set()

    def _write_patiently(self, outcome: outcomes.RowChange) -> None:
        """Outlast an outage, but for no longer than the lease: the job is then taken back like any other."""
        give_up = time.monotonic() + self._policy.lease
        while True:
            with suppress(Unavailable):
                return self._write(outcome)
            if self._stopped.wait(self._policy.heartbeat) or time.monotonic() > give_up:
                return None

    def _write(self, change: outcomes.RowChange) -> None:
        with self._database.write() as writer:
            change(writer)
            writer.commit()

    def _forget_old(self) -> None:
        keep_for, keep_most = timedelta(seconds=self._policy.keep_for), self._policy.keep_most
        self._write(lambda writer: queue.forget_old(writer.connection, keep_for, keep_most))


def _join(threads: list[threading.Thread]) -> None:
    give_up = time.monotonic() + _GRACE
    for thread in threads:
        if thread.is_alive():
            thread.join(max(give_up - time.monotonic(), 0))

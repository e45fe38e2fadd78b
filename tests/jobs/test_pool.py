import os
import signal
import threading
from concurrent.futures import CancelledError
from functools import partial

import pytest

from service.executor import ProcessPool
from service.model.errors import PathboundError
from tests.jobs import computations
from tests.jobs.support import is_gone, solver_pid
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def pool():
    pool = ProcessPool(1)
    yield pool
    pool.close()


def run(pool, compute, time_limit=60):
    return pool.submit(compute, time_limit, lambda _: None).future.result(90)


def test_a_hang_ends_at_the_time_limit(pool, tmp_path):
    pid = run(pool, os.getpid)
    with pytest.raises(PathboundError) as caught:
        run(pool, partial(computations.hang, tmp_path), 0.2)
    assert (caught.value.code, is_gone(pid)) == ("solver_timed_out", True)
    assert run(pool, os.getpid) != pid


def test_a_process_that_dies_idle_fails_nothing(pool):
    os.kill(pid := run(pool, os.getpid), signal.SIGKILL)
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    assert run(pool, os.getpid) != pid


def test_what_cannot_be_pickled_fails_its_task_and_keeps_the_process(pool):
    pid = run(pool, os.getpid)
    for compute in (partial(id, threading.Lock()), partial(memoryview, b"")):
        with pytest.raises(TypeError, match="pickle"):
            run(pool, compute)
    with pytest.raises(RuntimeError, match="AwkwardError: cannot be unpickled"):
        run(pool, computations.raise_awkwardly)
    assert run(pool, os.getpid) == pid


def test_stopping_a_task_touches_no_other(pool, tmp_path):
    done = pool.submit(os.getpid, 60, print)
    holding = pool.submit(partial(computations.hold, tmp_path, max), 60, print)
    waiting = pool.submit(os.getpid, 60, print)
    solver_pid(tmp_path)
    done.stop()
    waiting.stop()
    (tmp_path / "go").touch()
    assert holding.future.result(60) == done.future.result()
    with pytest.raises(CancelledError):
        waiting.future.result()


def test_resting_ends_idle_processes(pool):
    pid = run(pool, os.getpid)
    pool.rest()
    eventually(lambda: is_gone(pid))

import json
import os
import signal
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from service.executor import DaskCluster, report_progress
from service.model.errors import PathboundError, Refusal
from service.operations import jobs
from service.operations.jobs.runner import Policy, Runner
from service.operations.transaction.state import Networks
from service.runtime import JOBS
from service.store.db.database import Database
from tests.jobs import computations
from tests.jobs.support import is_gone, outcome, replica, solver_pid, submit
from tests.support.api import mixed_ring
from tests.support.commands import cli
from tests.support.proxy import Proxy
from tests.support.waiting import eventually
from tests.system.replicas.cluster import Cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("dask"))) as cluster:
        cluster.start_scheduler()
        cluster.start_worker()
        yield cluster


@pytest.fixture
def executor(cluster):
    with closing(DaskCluster(cluster.address)) as executor:
        yield executor


def start(executor, function, *arguments, time_limit=60, urgent=False):
    return executor.submit(partial(function, *arguments), time_limit, lambda _: None, urgent)


def failure(task):
    error = task.future.exception(60)
    assert isinstance(error, PathboundError), error
    return error


def runs_on(cluster, pid):
    return cluster.worker.pid in [each.pid for each in psutil.Process(pid).parents()]


def test_values_refusals_and_progress_come_back(cluster, executor, tmp_path):
    shares = []
    holding = executor.submit(partial(computations.hold, tmp_path, report_progress), 60, shares.append)
    assert eventually(lambda: shares) == [0.5]
    (tmp_path / "go").touch()
    assert runs_on(cluster, holding.future.result(60))
    assert executor.slots >= 3
    refusal = failure(start(executor, computations.square, -2))
    assert (type(refusal), refusal.code, refusal.facts) == (Refusal, "negative", {"number": -2})
    with pytest.raises(RuntimeError, match="AwkwardError: cannot be unpickled"):
        start(executor, computations.raise_awkwardly).future.result(60)


def test_a_hang_a_crash_and_a_cancellation_touch_no_other_task(executor, tmp_path):
    bystander = start(executor, computations.hold, tmp_path, max)
    pid = solver_pid(tmp_path)
    (folder := tmp_path / "cancelled").mkdir()
    cancelled = start(executor, computations.hang, folder)
    hanging = solver_pid(folder)
    cancelled.stop()
    with pytest.raises(CancelledError):
        cancelled.future.result(60)
    eventually(lambda: is_gone(hanging))
    assert failure(start(executor, computations.hang, folder, time_limit=0.3)).code == "solver_timed_out"
    assert failure(start(executor, os._exit, 3)).code == "solver_died"
    (tmp_path / "go").touch()
    assert bystander.future.result(60) == pid


def test_urgent_work_runs_while_every_thread_is_taken(cluster, executor, tmp_path):
    for name in "abc":
        (folder := tmp_path / name).mkdir()
        start(executor, computations.hang, folder, time_limit=300)
        solver_pid(folder)
    earlier, shares = start(executor, os.getpid), []
    urgent = executor.submit(partial(computations.hold, tmp_path, report_progress), 60, shares.append, True)
    assert eventually(lambda: shares) == [0.5]
    (tmp_path / "go").touch()
    assert runs_on(cluster, urgent.future.result(60))
    assert failure(start(executor, computations.square, -2, urgent=True)).code == "negative"
    assert not earlier.future.done()


@pytest.mark.parametrize("urgent", [False, True])
def test_closing_leaves_nothing_running(executor, tmp_path, urgent):
    start(executor, computations.hang, tmp_path, urgent=urgent)
    pid = solver_pid(tmp_path)
    executor.close()
    eventually(lambda: is_gone(pid))


def test_a_simulation_gives_the_same_results_on_a_cluster(cluster, tmp_path):
    (file := tmp_path / "ring.json").write_text(json.dumps(mixed_ring()))
    command = ["simulate", str(file), "-a", "era", "-l", "5", "--requests", "50", "--replicas", "1", "--json"]

    def simulate(*options):
        result = cli(*command, *options)
        assert result.exit_code == 0, result.output
        return [{**row, "solve_ms": None} for row in json.loads(result.stdout)]

    assert simulate("--dask-address", cluster.address) == simulate()
    refused = cli(*command, "--dask-address", "nonsense")
    assert (refused.exit_code, "must be tcp://HOST:PORT" in refused.output) == (1, True)


def test_the_setting_sends_a_servers_jobs_to_the_cluster(cluster, tmp_path):
    (tmp_path / "go").touch()
    with replica(f"sqlite:///{tmp_path}/a.db", dask_address=cluster.address) as client:
        job = outcome(client, submit(client, "hold", {"folder": str(tmp_path)}))
        assert runs_on(cluster, job["result"]["pid"])


@contextmanager
def running_jobs(executor, folder):
    with closing(Database(f"sqlite:///{folder}/a.db")) as database:
        networks = Networks(database)
        runner = Runner(
            networks,
            executor,
            Policy(60, lease=30, keep_for=600, keep_most=10, heartbeat=1, poll=1),
            JOBS,
            {},
        )

        def run(*numbers):
            job_id = jobs.submit(networks, "test-squares", {"numbers": numbers}).id
            eventually(lambda: jobs.get_job(networks, job_id).finished_at)
            return jobs.get_job(networks, job_id)

        runner.start()
        try:
            yield run
        finally:
            runner.stop()


@pytest.mark.parametrize("mode", ["closed", "silent"])
def test_a_job_fails_clearly_while_the_cluster_is_away_and_the_next_succeeds(cluster, tmp_path, mode):
    with closing(Proxy("127.0.0.1", cluster.port)) as proxy:
        address = f"tcp://127.0.0.1:{proxy.port}"
        executor = DaskCluster(address, patience=2)
        with running_jobs(executor, tmp_path) as run:
            under_way = start(executor, computations.hang, tmp_path)
            pid = solver_pid(tmp_path)
            proxy.cut() if mode == "closed" else setattr(proxy, "mode", mode)
            assert failure(under_way).code == "cluster_unavailable"
            job = run(1, 2, 3)
            assert (job.status, job.error["code"]) == ("failed", "cluster_unavailable")
            assert address in job.error["detail"]
            proxy.cut()
            proxy.restore()
            eventually(lambda: is_gone(pid))
            assert run(1, 2, 3).result == {"squares": [1, 4, 9]}


@pytest.mark.parametrize("urgent", [False, True])
def test_a_cluster_that_loses_its_last_worker_fails_its_tasks(tmp_path, urgent):
    with closing(Cluster(tmp_path)) as cluster:
        cluster.start_scheduler()
        cluster.start_worker()
        with closing(DaskCluster(cluster.address, patience=2)) as executor:
            task = start(executor, computations.hang, tmp_path, urgent=urgent)
            pid = solver_pid(tmp_path)
            cluster.worker.send_signal(signal.SIGTERM)
            error = failure(task)
        assert (error.code, "no worker" in error.detail) == ("cluster_unavailable", True)
        eventually(lambda: is_gone(pid))


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_a_bad_address_is_refused_at_once(address):
    with pytest.raises(PathboundError, match="must be tcp://HOST:PORT"):
        DaskCluster(address)

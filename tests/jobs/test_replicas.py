"""Several servers on one database, and servers that stop or die."""

import multiprocessing
import threading
import time
from datetime import timedelta

from sqlalchemy import event

from service.operations import jobs
from service.operations.paging import Window
from service.store.jobs import claims, queue
from tests.jobs.support import is_gone, job_server, look, outcome, replica, solver_pid, submit
from tests.support.api import ok
from tests.support.waiting import eventually


def test_each_job_runs_once(database_url, networks, tmp_path):
    runs = tmp_path / "runs"
    with replica(database_url) as one, replica(database_url) as other:
        queued = [submit(each, "count", {"file": str(runs)}) for _ in range(20) for each in (one, other)]
        assert {outcome(one, job_id)["status"] for job_id in queued} == {"succeeded"}
    assert sorted(runs.read_text().split()) == sorted(queued)


def test_another_replica_leaves_a_live_job_alone_and_can_cancel_it(database_url, here, tmp_path):
    with replica(database_url) as owner:
        job_id = submit(owner, "hang", here)
        pid = solver_pid(tmp_path)
        with replica(database_url, job_lease_s=3) as other:
            job = look(other, job_id, 3.5)
            assert (job["status"], job["attempts"]) == ("running", 1)
            ok(other.post(f"/v1/jobs/{job_id}/cancel"))
            eventually(lambda: is_gone(pid))


def test_a_killed_server_leaves_no_process_and_its_job_is_run_again(database_url, networks, here, tmp_path):
    job = jobs.submit(networks, "test-hang", here)
    with job_server(database_url) as (process, _):
        pid = solver_pid(tmp_path)
        process.kill()
    eventually(lambda: is_gone(pid))
    assert jobs.get_job(networks, job.id).status == "running"
    # The only server of a SQLite file does not wait for the lease.
    with replica(database_url, job_lease_s=3600 if database_url.startswith("sqlite") else 1) as successor:
        found = outcome(successor, job.id)
    assert (found["status"], found["attempts"]) == ("succeeded", 2)


def test_a_stopping_server_queues_its_job_again(database_url, networks, here, tmp_path):
    with replica(database_url) as client:
        job_id = submit(client, "hang", here)
        pid = solver_pid(tmp_path)
    job = jobs.get_job(networks, job_id)
    assert (job.status, job.attempts, is_gone(pid)) == ("queued", 0, True)


def test_lost_runs_change_nothing_and_the_third_fails_the_job(database_url, networks):
    job = jobs.submit(networks, "test-echo", {})
    with networks.database.write() as writer:
        connection = writer.connection
        for _ in range(2):
            lost = claims.take(connection, ["test-echo"], "server").claim
            claims.put_back(connection, lost, counts=True)
        assert claims.take(connection, ["another kind"], "server") is None
        claims.take(connection, ["test-echo"], "server")
        assert not claims.succeed(connection, lost, {})
        writer.commit()
    with replica(database_url, job_lease_s=1) as client:
        assert outcome(client, job.id)["error"]["code"] == "job_interrupted"


def test_only_finished_jobs_are_forgotten(networks):
    waiting, *done = (jobs.submit(networks, "test-echo", {}).id for _ in range(4))
    for job_id in reversed(done):
        jobs.cancel_job(networks, job_id)

    def kept(keep_for, keep_most):
        with networks.database.write() as writer:
            queue.forget_old(writer.connection, keep_for, keep_most)
            writer.commit()
        return [job.id for job in jobs.list_jobs(networks, jobs.JobFilter(), Window()).items]

    assert kept(timedelta(days=1), 3) == [waiting, *done]
    assert kept(timedelta(days=1), 2) == [waiting, *done[:2]]
    assert kept(timedelta(0), 2) == [waiting]


def test_an_idle_server_starts_no_process_and_is_woken_by_its_own_commit(tmp_path):
    before, statements = set(multiprocessing.active_children()), []

    def note(_connection, _cursor, statement, *_):
        if threading.current_thread().name == "jobs":
            statements.append(statement)

    with replica(f"sqlite:///{tmp_path}/idle.db") as client:
        event.listen(client.app.state.networks.database.engine, "before_cursor_execute", note)
        time.sleep(0.5)
        assert len(statements) <= 2  # the first look, if it came late
        assert look(client, submit(client, "echo"), 3)["status"] == "succeeded"  # before the next poll
        assert set(multiprocessing.active_children()) <= before


def test_housekeeping_goes_on_after_an_error_and_ends_with_the_server(tmp_path, monkeypatch, caplog):
    calls = []

    def chore(networks):
        calls.append((networks, threading.current_thread()))
        if len(calls) == 1:
            raise ValueError("a slip")

    monkeypatch.setattr("service.runtime.CHORES", {chore: 0.01})
    with replica(f"sqlite:///{tmp_path}/chores.db") as client:
        eventually(lambda: len(calls) > 1)
    networks, thread = calls[-1]
    assert (networks is client.app.state.networks, thread.is_alive()) == (True, False)
    assert "a slip" in caplog.text

"""One server, with real solver processes."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import pytest

from service.operations import jobs
from tests.jobs.support import is_gone, look, outcome, solver_pid, submit
from tests.support.api import ok
from tests.support.waiting import eventually

LATER = datetime(2200, 1, 1, tzinfo=UTC)


@pytest.fixture
def network(net):
    return net.rpartition("/")[2]


def listed(client, **query):
    return [job["id"] for job in ok(client.get("/v1/jobs", params=query))["items"]]


def test_chunks_come_back_in_order(client):
    job = outcome(client, submit(client, "squares", {"numbers": list(range(30))}))
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["result"] == {"squares": [n**2 for n in range(30)]}
    assert outcome(client, submit(client, "squares", {"numbers": []}))["result"] == {"squares": []}


def test_a_solvers_refusal_is_stored_as_a_problem(client):
    job = outcome(client, submit(client, "squares", {"numbers": [-2]}))
    assert (job["status"], job["result"]) == ("failed", None)
    assert (
        job["error"].items() >= {"status": 409, "title": "Conflict", "code": "negative", "number": -2}.items()
    )


@pytest.mark.parametrize("what", ["object", "list", "secret"])
def test_a_bug_fails_the_job_and_goes_to_the_log(client, caplog, what):
    error = outcome(client, job_id := submit(client, "odd", {"what": what}))["error"]
    assert (error["status"], error["code"]) == (500, "internal_error")
    assert what not in error["detail"]
    assert job_id in caplog.text


def test_an_infinite_number_is_stored_as_null(client):
    assert outcome(client, submit(client, "odd", {"what": "infinite"}))["result"] == {"bound": None}


def test_a_job_that_keeps_losing_the_database_gets_three_attempts(client):
    job = outcome(client, submit(client, "odd", {"what": "outage"}))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "job_interrupted")


def test_progress_shows_and_cancelling_ends_the_process(client, here, tmp_path):
    job_id = submit(client, "hold", here)
    pid = solver_pid(tmp_path)
    eventually(lambda: look(client, job_id)["progress"])
    job = look(client, job_id, 0.05)
    assert (job["status"], job["stage"], job["progress"]) == ("running", "holding", 0.4)
    for _ in range(2):
        assert ok(client.post(f"/v1/jobs/{job_id}/cancel"))["status"] == "cancelled"
    eventually(lambda: is_gone(pid))
    assert look(client, job_id)["status"] == "cancelled"


def test_a_dead_solver_fails_only_its_job(client, tmp_path):
    folders = [tmp_path / "victim", tmp_path / "bystander"]
    for folder in folders:
        folder.mkdir()
    victim, bystander = (submit(client, "hold", {"folder": str(folder)}) for folder in folders)
    doomed, spared = map(solver_pid, folders)
    os.kill(doomed, signal.SIGKILL)
    error = outcome(client, victim)["error"]
    assert (error["code"], "signal 9" in error["detail"]) == ("solver_died", True)
    (folders[1] / "go").touch()
    assert outcome(client, bystander)["result"] == {"pid": spared}


@pytest.mark.parametrize("cancelled", [False, True])
def test_a_job_makes_its_change_only_if_it_succeeds(client, here, tmp_path, cancelled):
    before = len(listed(client, kind="test-echo"))
    job_id = submit(client, "commit", here)
    solver_pid(tmp_path)
    if cancelled:
        ok(client.post(f"/v1/jobs/{job_id}/cancel"))
    (tmp_path / "go").touch()
    eventually((tmp_path / "over").exists)
    assert look(client, job_id)["result"] == (None if cancelled else {"from": "finish"})
    assert len(listed(client, kind="test-echo")) == before + (not cancelled)


def test_a_job_exists_only_if_its_transaction_commits(client):
    with client.app.state.networks.database.write() as writer:
        job = jobs.enqueue(writer, "test-echo", {})
    assert ok(client.get(f"/v1/jobs/{job.id}"), 404)["code"] == "job_not_found"


def test_equal_jobs_are_queued_once_at_the_earlier_time(client, network):
    def queue(number, not_before=LATER, network=network):
        return submit(client, "echo", {"n": number}, network=network, key="k", not_before=not_before)

    with ThreadPoolExecutor(4) as threads:
        (job_id,) = set(threads.map(queue, range(8)))
    assert queue(8, LATER + timedelta(days=1)) == job_id
    assert queue(8, network=None) != job_id
    job = look(client, job_id, 0.1)
    assert (job["status"], datetime.fromisoformat(job["not_before"])) == ("queued", LATER)
    assert queue(9, None) == job_id
    assert outcome(client, job_id)["result"] == {"n": 9}
    assert queue(10) != job_id


def test_a_job_waits_for_its_time_in_any_zone(client):
    soon = datetime.now(timezone(timedelta(hours=-7))) + timedelta(seconds=0.3)
    job = outcome(client, submit(client, "echo", not_before=soon))
    assert datetime.fromisoformat(job["started_at"]) >= soon


def test_jobs_with_one_key_run_in_turn(client, here, tmp_path):
    first = submit(client, "commit", here, key="k")
    solver_pid(tmp_path)
    second = submit(client, "commit", here, key="k")
    assert outcome(client, submit(client, "echo"))["status"] == "succeeded"
    assert [look(client, each)["status"] for each in (first, second)] == ["running", "queued"]
    (tmp_path / "go").touch()
    assert outcome(client, second)["status"] == "succeeded"


def test_listing_filters_and_pages(client, network):
    done = submit(client, "echo", network=network)
    waiting = [submit(client, "squares", network=network, not_before=LATER) for _ in range(3)]
    assert outcome(client, done)["network"] == network
    assert listed(client, network=network, kind="test-echo") == [done]
    assert listed(client, network=network, status="queued") == waiting
    page = ok(client.get("/v1/jobs", params={"network": network, "limit": 3}))
    assert "result" not in page["items"][0]
    assert listed(client, network=network, cursor=page["next"]) == waiting[2:]
    with client.app.state.networks.database.write() as writer:
        jobs.cancel_all(writer, "test-squares", network_id=writer.head(network).network_id)
        writer.commit()
    assert listed(client, network=network, status="cancelled") == waiting


def test_jobs_go_with_their_network(client, network, here, tmp_path):
    job_id = submit(client, "hold", here, network=network)
    pid = solver_pid(tmp_path)
    assert client.delete(f"/v1/networks/{network}").status_code == 204
    assert client.get(f"/v1/jobs/{job_id}").status_code == 404
    eventually(lambda: is_gone(pid))


def test_mistakes_are_named(client):
    outcome(client, done := submit(client, "echo"))
    assert ok(client.post(f"/v1/jobs/{done}/cancel"), 409)["code"] == "job_finished"
    assert ok(client.post("/v1/jobs/no%2Fsuch/cancel"), 404)["code"] == "job_not_found"
    assert ok(client.get("/v1/jobs?network=nowhere"), 404)["code"] == "network_not_found"
    assert ok(client.get("/v1/jobs?status=done"), 422)["errors"][0]["field"] == "status"
    for query in ("wait_s=-1", "wait_s=nan", "wait_s=601", "wait=1"):
        assert ok(client.get(f"/v1/jobs/{done}?{query}"), 422)["errors"][0]["field"] == query.split("=")[0]

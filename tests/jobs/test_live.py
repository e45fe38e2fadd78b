"""The client and the commands, against one server process, which the last test stops."""

import json
import socket
from contextlib import ExitStack
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import pytest

from api_schemas import Client, ProblemError
from api_schemas.client.jobs import Jobs, JobUnfinished
from service.operations import jobs
from service.operations.transaction.state import Networks
from service.store.db.database import Database
from tests.jobs.support import is_gone, job_server, solver_pid
from tests.support.commands import cli


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    networks = Networks(Database(database_url := f"sqlite:///{folder}/live.db"))
    good = jobs.submit(networks, "test-echo", {"answer": 42}).id
    bad = jobs.submit(networks, "test-squares", {"numbers": [-1]}).id
    hung = jobs.submit(networks, "test-hang", {"folder": str(folder)}).id

    def never():
        return jobs.submit(networks, "test-echo", {}, not_before=datetime(2200, 1, 1, tzinfo=UTC)).id

    def run(*words, expect=0):
        return cli("job", *words, "--url", url, expect=expect)

    with job_server(database_url) as (process, url):
        yield SimpleNamespace(**locals())
    networks.database.close()


def test_the_client_waits_for_each_kind_of_end(live):
    with Client(live.url) as client:
        seen = []
        assert client.jobs.wait(live.good, on_progress=seen.append).result == {"answer": 42}
        assert seen[-1].progress == 1
        with pytest.raises(ProblemError, match="negative"):
            client.jobs.wait(live.bad)
        with pytest.raises(JobUnfinished, match="is still queued"):
            client.jobs.wait(job_id := live.never(), timeout_s=0.1)
        client.jobs.cancel(job_id)
        with pytest.raises(JobUnfinished, match="was cancelled"):
            client.jobs.wait(job_id)
        assert [job.id for job in client.jobs.list(status="failed")] == [live.bad]


def test_commands(live):
    assert json.loads(live.run("wait", live.good, "--json").stdout)["result"] == {"answer": 42}
    assert '"answer": 42' in live.run("show", live.good).stdout
    assert "not negative" in live.run("wait", live.bad, expect=3).stderr
    assert "not negative" in live.run("show", live.bad).stdout
    table = live.run("list", "--status", "failed").stdout
    assert (live.bad in table, live.good in table) == (True, False)
    assert live.run("list", "--kind", "test-odd").stdout == "No jobs.\n"
    job_id = live.never()
    assert "still queued" in live.run("wait", job_id, "--timeout", "50ms", expect=1).stderr
    live.run("cancel", job_id)
    assert "was cancelled" in live.run("wait", job_id, expect=1).stderr
    live.run("cancel", live.good, expect=3)
    live.run("show", "unknown", expect=4)


def test_ctrl_c_says_how_to_cancel(live, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Jobs, "get", interrupt)
    said = live.run("wait", live.hung, expect=130).stderr
    assert f"pathbound job cancel {live.hung} --url {live.url}" in said


def test_waiting_requests_hold_up_neither_others_nor_a_shutdown(live):
    pid = solver_pid(live.folder)
    with ExitStack() as stack:
        address = ("127.0.0.1", httpx.URL(live.url).port)
        waiters = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(60)]
        for waiter in waiters:  # more than the server has threads
            waiter.sendall(
                f"GET /v1/jobs/{live.hung}?wait_s=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
            )
        with Client(live.url, timeout_s=30) as client:
            assert list(client.networks.list()) == []
        live.process.terminate()
        assert all(waiter.recv(12) == b"HTTP/1.1 200" for waiter in waiters)
    live.process.wait(30)
    assert (jobs.get_job(live.networks, live.hung).status, is_gone(pid)) == ("queued", True)

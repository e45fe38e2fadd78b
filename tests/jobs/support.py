import os
import sys
from pathlib import Path

import tests.jobs.kinds  # noqa: F401
from service.operations import jobs
from tests.support.api import ok, service
from tests.support.server import server_process
from tests.support.waiting import eventually


def replica(database_url, **settings):
    return service(database_url, job_processes=2, **settings)


def job_server(database_url):
    """A real server that knows the tests' kinds of job."""
    return server_process(database_url, "tests.jobs.server")


def submit(client, kind, params=None, **options):
    return jobs.submit(client.app.state.networks, f"test-{kind}", params or {}, **options).id


def look(client, job_id, wait_s=0):
    return ok(client.get(f"/v1/jobs/{job_id}", params={"wait_s": wait_s}))


def outcome(client, job_id):
    return look(client, job_id, 60)


def solver_pid(folder):
    """Of the process that has started a computation for this folder."""
    return int(eventually(lambda: next(folder.glob("pid-*"), None)).name.removeprefix("pid-"))


def is_gone(pid):
    """A zombie is gone too: an orphan stays one where nothing reaps it."""
    try:
        os.kill(pid, 0)
        return sys.platform == "linux" and Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except (ProcessLookupError, FileNotFoundError):
        return True

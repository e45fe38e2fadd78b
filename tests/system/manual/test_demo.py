"""`pathbound demo` as a process, with the examples of the README and the manual run against it."""

import json
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import httpx

from api_schemas import Client
from tests.support.commands import cli
from tests.support.server import ROOT, free_port


@contextmanager
def demo(port, directory):
    """Yield what it printed, then press Ctrl-C."""
    command = [sys.executable, "-m", "service.cli.main", "demo", f"--port={port}", f"--directory={directory}"]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        watchdog = threading.Timer(180, child.kill)
        watchdog.start()
        try:
            printed = ""
            while "Ctrl-C" not in printed and "afresh" not in printed and (line := child.stdout.readline()):
                printed += line
            assert "Ctrl-C" in printed, printed
            yield printed
            child.send_signal(signal.SIGINT)
            assert "Traceback" not in child.stdout.read()
            assert child.wait() == 0
        finally:
            watchdog.cancel()
            child.kill()


def curl(text, url):
    path, body = re.search(r"curl http://[^/]+(\S+).*?-d '(.*?)'", text, re.DOTALL).groups()
    return httpx.post(url + path, json=json.loads(body), trust_env=False)


def check_the_three_jobs(client):
    assert len(list(client.flows.list("demo"))) > 3
    assert [trace.name for trace in client.traces.list("demo")] == ["generated-week"]
    for job in client.jobs.list():
        if not job.finished and job.not_before is None:
            client.jobs.wait(job.id)
    announced = client.announcements.current("demo")
    assert (announced.asn, len(announced.bounds)) == (64496, 8 * 7 * 2)
    plan = client.rebalances.run("demo")
    assert plan.objective < plan.before.objective
    assert plan.max_utilization < plan.before.max_utilization - 0.1


def test_the_demo_runs_twice_and_keeps_what_was_added(tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with demo(port, tmp_path) as printed, Client(url) as client:
        assert f"console at {url}/" in printed.splitlines()[0]
        assert "generated, not measured" in printed
        check_the_three_jobs(client)
        flows = [flow.id for flow in client.flows.list("demo")]
        assert re.search(r"demo-flow \(active\).*LOSAng -> .* -> NYCMng.*Delay bound", printed, re.DOTALL)
        assert curl(printed, url).status_code == 200
        assert curl((ROOT / "README.md").read_text("utf-8"), url).status_code == 200
        examples = re.findall(r"^pathbound (.*)", (ROOT / "docs/cli.md").read_text("utf-8"), re.MULTILINE)
        assert examples
        for example in examples:
            environment = {"PATHBOUND_URL": url, "PATHBOUND_NETWORK": "demo"}
            result = cli(*shlex.split(example), **environment)
            assert result.exit_code == 0, (example, result.output)
        client.announcements.withdraw("demo")
    with demo(port, tmp_path), Client(url) as client:
        assert [flow.id for flow in client.flows.list("demo")] == flows
        assert client.announcements.status("demo").state == "withdrawn"
        assert {network.name for network in client.networks.list()} == {"demo", "germany"}


def test_a_busy_port_is_explained_and_nothing_is_written(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = cli("demo", f"--port={port}", f"--directory={tmp_path}")
    assert result.exit_code == 1
    assert f"cannot listen on port {port}" in result.stderr
    assert not list(tmp_path.iterdir())

"""The service without a front end, and its door to the solvers."""

import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path
from typing import get_origin

from service import runtime, worker

ROOT = Path(runtime.__file__).parents[1]
QUEUEING = {"submit", "enqueue", "jobs.submit", "jobs.enqueue", "queue.add"}

WITHOUT_HTTP = """
import sys, time
from service.runtime import Runtime, RuntimeSettings

def eventually(holds):
    give_up = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < give_up
        time.sleep(0.05)

runtime = Runtime(RuntimeSettings(database_url=sys.argv[1]))

from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology
from service.operations.flows import reservations
from service.operations.jobs import get_job, submit
from service.operations.topology.changes import replace_topology

network = runtime.networks["n"]
replace_topology(network, Topology([Node("a"), Node("b")], [Link("ab", "a", "b", 10**9, 1e-3)]), 1)
reservations.admit(network, "f", FlowRequest("a", "b", 10**6, 12_000, 0.1, lease=1), 1)
assert network.current().snapshot.reserved("ab")
job = submit(runtime.networks, "failure_sweep", {"kinds": ["link"], "time_budget": 1}, network="n")
runtime.start()
try:
    eventually(lambda: not network.current().snapshot.reserved("ab"))
    eventually(lambda: get_job(runtime.networks, job.id).finished_at)
    print(get_job(runtime.networks, job.id).status)
finally:
    runtime.stop()
assert not {"fastapi", "service.api"} & set(sys.modules)
"""


def test_a_process_without_http_ends_a_lease_and_runs_a_job(tmp_path):
    command = [sys.executable, "-c", WITHOUT_HTTP, f"sqlite:///{tmp_path}/alone.db"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stdout) == (0, "succeeded\n"), done.stderr


def test_the_kinds_of_job_that_are_queued_are_those_listed():
    queued = set()
    for file in (ROOT / "service").rglob("*.py"):
        if file.parent.name == "jobs":  # these pass on their callers' kinds
            continue
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in QUEUEING:
                module = importlib.import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
                queued.add(eval(ast.unparse(node.args[1]), vars(module)))
    assert queued == {kind for kind in runtime.JOBS if not kind.startswith("test-")}


def test_the_worker_hands_out_functions_and_types_but_no_module():
    assert [name for name, value in vars(worker).items() if inspect.ismodule(value)] == []
    for name in set(worker.__all__) - {"BRIEF"}:  # a number of seconds
        value = getattr(worker, name)
        assert inspect.isclass(get_origin(value) or value) or "return" in inspect.get_annotations(value), name

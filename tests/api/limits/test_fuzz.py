"""schemathesis over the OpenAPI document. PATHBOUND_FUZZ_EXAMPLES lengthens the run, and lets its jobs run.

Requests go through the test client, never a socket. Names that are drawn at random would nearly all end in a
404, so most are swapped for those of a seeded network.
"""

import os
import random
from collections import Counter
from itertools import pairwise

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from service.operations.interdomain import pulls
from tests.support.api import everything, finished, flow, link, ok, service
from tests.traffic.support import CSV, HOSE, put_model, triangle

EXAMPLES = int(os.environ.get("PATHBOUND_FUZZ_EXAMPLES", 0))
FETCHING = ("/source", "/pulls")  # they make the server call other hosts
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
NET = "/v1/networks/n"
IN_PATHS = {
    "networks": "n",
    "flows": "f",
    "links": "ab",
    "nodes": "b",
    "traces": "day",
    "traffic-models": "m",
}
IN_BODIES = {"source": "a", "destination": "c", "target": "c", "trace": "day", "traffic_model": "m"}
IN_BODIES |= {"border_nodes": ["a", "c"], "rate_bps": 10**6, "deadline_ms": 50}


def seed_network(client):
    client.delete(NET, params={"force": True})
    ok(client.put(NET, json=triangle(link("c", "a", scheduler="drr"))), 201)
    ok(client.post(f"{NET}/flows", json=flow(id="f", lease_s=3600)), 201)
    ok(client.put(f"{NET}/traces/day", content=CSV), 201)
    ok(put_model(client, NET, HOSE), 201)
    ok(client.put(f"{NET}/demands", json={"from_trace": {"trace": "day", "sample": 0}}))


def grounded(value, rng):
    """With the seeded network's names, and without some of the members that would name something else."""
    if isinstance(value, list):
        return [grounded(each, rng) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        key: IN_BODIES[key] if key in IN_BODIES and rng.random() < 0.9 else grounded(each, rng)
        for key, each in value.items()
        if key in IN_BODIES or not isinstance(each, list | dict) or rng.random() < 0.7
    }


def send(client, case, names, rng):
    steps = case.path.split("/")
    for before, step in pairwise(steps):
        if step.startswith("{") and before in names and rng.random() < 0.9:
            case.path_parameters[step[1:-1]] = names[before]
    if isinstance(case.body, dict) and rng.random() < 0.8:
        case.body = grounded(case.body, rng)
    if case.query:
        case.query.pop("wait_s", None)
    asked = case.as_transport_kwargs(base_url=str(client.base_url))
    request = requests.Request(**asked).prepare()
    assert not request.path_url.partition("?")[0].endswith(FETCHING)
    headers = {name: value for name, value in request.headers.items() if name.lower() == "content-type"}
    return client.request(request.method, request.url, content=request.body, headers=headers)


def fuzz(client, operation, names, statuses):
    rng = random.Random(operation.label)

    @seed(1)
    @settings(
        max_examples=EXAMPLES or 3,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy() | operation.as_strategy(generation_mode=GenerationMode.NEGATIVE))
    def check(case):
        response = send(client, case, names, rng)
        statuses[response.status_code] += 1
        try:
            case.validate_response(response, checks=CHECKS)
        except BaseExceptionGroup as failure:
            faults.append(f"{operation.label}: {failure}")

    faults = []
    check()
    return faults[:1]


def test_no_server_error_and_no_mismatch_with_the_schema(tmp_path, monkeypatch):
    monkeypatch.setattr(pulls, "fetch", lambda *_: pytest.fail("no peer may be called"))
    faults, statuses = [], Counter()
    with service(f"sqlite:///{tmp_path}/fuzz.db") as client:
        seed_network(client)
        client.app.state.jobs.stopping = not EXAMPLES
        schema = schemathesis.openapi.from_dict(ok(client.get("/openapi.json")))
        for operation in (each.ok() for each in schema.get_all_operations()):
            # A server that holds its jobs back, as in the short run, rightly says that it is not ready.
            if operation.path.endswith(FETCHING) or (operation.path == "/readyz" and not EXAMPLES):
                continue
            names = dict(IN_PATHS)
            if "jobs" in operation.path or "rebalances/" in operation.path:
                queued = client.post(f"{NET}/rebalances", json={})
                job = finished(client, queued) if EXAMPLES else ok(queued, 202)
                names |= {"jobs": job["id"], "rebalances": job["id"]}
            faults += fuzz(client, operation, names, statuses)
            if EXAMPLES:
                for each in everything(client, "/v1/jobs"):
                    job = ok(client.get(f"/v1/jobs/{each['id']}", params={"wait_s": 5}))
                    if job["error"] and job["error"]["status"] >= 500:
                        faults.append(f"{operation.label}: {job}")
            if operation.method.upper() != "GET" and "/networks" in operation.path:
                seed_network(client)
    print(sorted(statuses.items()))
    assert not faults, "\n\n".join(faults)
    assert statuses[200] > 30 and statuses[422] > 30

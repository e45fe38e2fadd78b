import json
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.api import (
    assert_clean_audit,
    chain,
    everything,
    flow,
    link,
    ok,
    problem,
    reserved,
    topology,
)
from tests.support.databases import only_sqlite

pytestmark = only_sqlite

CASES = json.loads((Path(__file__).parents[1] / "cases" / "admission.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(client, url, case):
    ok(client.put(url, json=case["topology"]), 201)
    for step in case["steps"]:
        for route, status in (("paths", 200), ("flows", 201)):
            response = client.post(f"{url}/{route}", json=step["request"])
            if "refused" in step:
                problem(response, 409, step["refused"])
                continue
            answer = ok(response, status)
            assert [hop["link"] for hop in answer["hops"]] == step["links"]
            assert [hop["rate_bps"] for hop in answer["hops"]] == pytest.approx(step["rates_bps"], rel=1e-4)
            assert answer["cost"] == pytest.approx(step["cost"], rel=1e-4)
            assert answer["delay_bound_ms"] <= step["request"]["deadline_ms"] * (1 + 1e-9)
            assert answer["optimal"]
    assert_clean_audit(client, url, sum("refused" not in step for step in case["steps"]))


def test_a_path_reserves_nothing_and_a_teardown_returns_everything(client, net):
    ok(client.post(f"{net}/paths", json=flow()))
    assert reserved(client, net) == {"ab": 0, "bc": 0}
    location = client.post(f"{net}/flows", json=flow()).headers["location"]
    assert reserved(client, net) == {"ab": 10**7, "bc": 10**7}
    ok(client.delete(location), 204)
    assert reserved(client, net) == {"ab": 0, "bc": 0}
    problem(client.delete(location), 404, "flow_not_found")
    problem(client.get(location), 404, "flow_not_found")


def test_a_retry_returns_the_same_flow_even_when_nothing_is_free(client, net):
    request = flow(id="f", rate_bps=10**9, deadline_ms=4.35, slack=0.1, max_hops=4, peak_rate_bps=2 * 10**9)
    first = ok(client.post(f"{net}/flows", json=request), 201)
    assert {name: first[name] for name in request} == request
    assert ok(client.post(f"{net}/flows", json={**request, "time_budget_ms": 5})) == first
    assert ok(client.get(f"{net}/flows/f")) == first
    problem(client.post(f"{net}/flows", json={**request, "deadline_ms": 5}), 409, "flow_id_conflict")
    assert reserved(client, net) == {"ab": 10**9, "bc": 10**9}


def test_the_best_delay_of_a_refusal_is_admitted(client, net):
    refusal = problem(client.post(f"{net}/flows", json=flow(deadline_ms=1)), 409, "deadline_too_tight")
    ok(client.post(f"{net}/flows", json=flow(deadline_ms=refusal["best_delay_ms"])), 201)


def test_the_bound_counts_the_worst_that_the_flow_has_met(client, url):
    ok(client.put(url, json=chain(scheduler="scfq")), 201)
    alone = ok(client.post(f"{url}/flows", json=flow(id="first")), 201)
    ok(client.post(f"{url}/flows", json=flow(id="second")), 201)
    shared = ok(client.get(f"{url}/flows/first"))
    packet_ms = 12_000 / 10**9 * 1000
    assert shared["delay_bound_ms"] == pytest.approx(alone["delay_bound_ms"] + 2 * packet_ms)
    assert shared["hops"][0]["latency_ms"] == pytest.approx(alone["hops"][0]["latency_ms"] + packet_ms)
    ok(client.delete(f"{url}/flows/second"), 204)
    assert ok(client.get(f"{url}/flows/first")) == shared  # it may never catch up


def test_listing_pages_and_filters(client, net):
    for name in ("bc", "ac", "ab"):
        ok(client.post(f"{net}/flows", json=flow(id=name, source=name[0], destination=name[1])), 201)

    def listed(**params):
        return [each["id"] for each in everything(client, f"{net}/flows", limit=1, **params)]

    assert listed() == ["bc", "ac", "ab"]
    assert listed(source="a") == ["ac", "ab"]
    assert listed(destination="c") == listed(link="bc") == ["bc", "ac"]
    assert listed(source="b", link="ab") == []


def test_a_schedule_gives_weights_and_quanta(client, url):
    ok(
        client.put(url, json=topology(link("a", "b", scheduler="drr", best_effort_queues=1), link("b", "c"))),
        201,
    )
    slow = ok(client.post(f"{url}/flows", json=flow(id="slow")), 201)
    ok(client.post(f"{url}/flows", json=flow(id="fast", rate_bps=3 * 10**7)), 201)
    drr, wfq = (ok(client.get(f"{url}/links/{name}/schedule")) for name in ("ab", "bc"))
    assert [(queue["flow"], queue["quantum_bytes"]) for queue in drr["items"]] == [
        ("slow", 1500),
        ("fast", 4500),
    ]
    assert drr["best_effort_quantum_bytes"] == 96 * 1500
    assert [(queue["weight"], queue["quantum_bytes"]) for queue in wfq["items"]] == [
        (0.01, None),
        (0.03, None),
    ]
    assert wfq["best_effort_weight"] == 0.96
    assert wfq["items"][0]["buffer_bytes"] == slow["hops"][1]["buffer_bytes"]


@pytest.mark.parametrize(
    "name", ["a b", "ge-0/0/1", "r1:eth0", "東京→大阪", "50%2F", "a?b#c+d", "x/schedule"]
)
def test_any_id_works_in_every_route(client, name):
    segment = quote(name, safe="")
    url = f"/v1/networks/{segment}"
    assert ok(client.put(url, json=topology(link(name, "c", id=name))), 201)["name"] == name
    admitted = client.post(f"{url}/flows", json=flow(id=name, source=name))
    assert admitted.headers["location"] == f"{url}/flows/{segment}"
    assert ok(client.get(f"{url}/flows/{segment}"))["id"] == name
    assert ok(client.get(f"{url}/links/{segment}"))["flows"] == 1
    assert ok(client.get(f"{url}/links/{segment}/schedule"))["items"][0]["flow"] == name
    assert len(everything(client, f"{url}/flows", source=name, link=name)) == 1
    ok(client.delete(f"{url}/flows/{segment}"), 204)
    ok(client.delete(url), 204)

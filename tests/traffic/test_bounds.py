import json
import uuid
from pathlib import Path

import pytest

from tests.support.api import flow, link, ok, problem
from tests.traffic.support import HOSE, ask, mm1, put_model, queueing, triangle

CASES = json.loads((Path(__file__).parents[1] / "solvers" / "bounds" / "bounds.json").read_text())


@pytest.fixture
def net(client, net):
    ok(put_model(client, net, HOSE), 201)
    return net


@pytest.fixture(scope="module")
def abilene(client, data_dir):
    url = f"/v1/networks/{uuid.uuid4().hex}"
    ok(client.put(url, json=json.loads((data_dir / "abilene/topology.json").read_text())), 201)
    ok(client.put(f"{url}/traces/week1", content=(data_dir / "abilene/week1.csv").read_bytes()), 201)
    for kind in ("hose", "link_load"):
        ok(put_model(client, url, {"kind": kind, "trace": "week1"}, name=kind), 201)
    return url


@pytest.mark.parametrize("method", ["branch_and_bound", "projection"])
def test_the_abilene_cases(client, abilene, method):
    for case in CASES["bounds"]:
        tunnel = {name: case[name] for name in ("source", "destination", "bandwidth_bps")}
        found = ok(ask(client, abilene, traffic_model=case["kind"], method=method, **tunnel))
        assert found["queueing_ms"] == pytest.approx(case["queueing_ms"], rel=1e-6), case
        assert found["optimal"]


def test_a_search_out_of_time_still_bounds(client, abilene):
    for case in CASES["bounds"][::3]:
        tunnel = {name: case[name] for name in ("source", "destination", "bandwidth_bps")}
        found = ok(ask(client, abilene, traffic_model=case["kind"], time_budget_ms=1e-6, **tunnel))
        assert found["attained_queueing_ms"] <= case["queueing_ms"] * (1 + 1e-6)
        assert found["queueing_ms"] >= case["queueing_ms"] * (1 - 1e-6)


def test_the_worst_case_attains_the_bound(client, net):
    found = ok(ask(client, net, mean_packet_bytes=500))
    assert found["links"] == ["ab", "bc"]
    assert found["queueing_ms"] == mm1(600, 600, packet_bits=4000)
    assert found["delay_bound_ms"] == pytest.approx(found["queueing_ms"] + 2 * 1.04)
    rates = {each["source"] + each["destination"]: each["rate_bps"] for each in found["worst_case"]}
    loads = [rates.get("ac", 0) + rates.get(hop, 0) for hop in found["links"]]
    assert loads == [each["background_bps"] for each in found["loads"]] == pytest.approx([3e8, 3e8])


def test_reservations_count_as_load(client, net):
    ok(client.post(f"{net}/flows", json=flow(id="f", destination="b", rate_bps=2 * 10**8)), 201)
    found = ok(ask(client, net))
    assert found["queueing_ms"] == mm1(400, 600)
    assert [each["reserved_bps"] for each in found["loads"]] == [2 * 10**8, 0]
    assert problem(ask(client, net, bandwidth_bps=5 * 10**8), 409, "unbounded")["link"] == "ab"
    ok(client.delete(f"{net}/flows/f"), 204)
    assert queueing(client, net, bandwidth_bps=5 * 10**8) == mm1(200, 200)


def test_the_worst_single_failure(client, net):
    ok(client.put(net, json=triangle(link("a", "b", id="spare", igp_metric=2, capacity_bps=5 * 10**8))))
    assert queueing(client, net, destination="b") == mm1(600)
    found = ok(ask(client, net, destination="b", failures="link"))
    assert (found["failed_links"], found["links"], found["queueing_ms"]) == (["ab"], ["spare"], mm1(100))
    problem(ask(client, net, source="b", failures="link"), 409, "disconnected_by_failure")


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"traffic_model": "n"}, "traffic_model"),
        ({"source": "x"}, "source"),
        ({"destination": "a"}, "destination"),
        ({"links": ["bc", "ab"]}, "links"),
        ({"links": ["xy"]}, "links"),
        ({"links": []}, "links"),
        ({"bandwidth_bps": -1}, "bandwidth_bps"),
        ({"method": "guess"}, "method"),
        ({"time_budget_ms": 0}, "time_budget_ms"),
    ],
)
def test_a_bad_request_names_its_field(client, net, changes, field):
    [error] = problem(ask(client, net, **changes), 422, "invalid_request")["errors"]
    assert error["field"].startswith(field)


def test_no_path(client, net):
    problem(ask(client, net, source="c", destination="a"), 409, "no_route")

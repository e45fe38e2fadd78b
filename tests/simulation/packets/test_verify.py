import json

import pytest

from api_schemas.client.topology import Links
from tests.support.api import flow, link, mixed_ring, ok, topology


@pytest.fixture(autouse=True)
def _flows(http, name):
    url = f"/v1/networks/{name}"
    ok(http.put(url, json=mixed_ring()), 201)
    for flow_id, ends in {"video": "ac", "voice": "ab", "far": "ca"}.items():
        request = flow(id=flow_id, source=ends[0], destination=ends[1], burst_bytes=30_000, deadline_ms=40)
        ok(http.post(f"{url}/flows", json=request), 201)


def test_every_flow_stays_within_its_bound(run, tmp_path):
    result = json.loads(run(f"flow verify --json --plot {tmp_path}/delays.png").stdout)
    assert (result["ok"], result["complete"], len(result["flows"])) == (True, True, 3)
    for each in result["flows"]:
        assert each["verdict"] == "ok"
        assert 0 < each["worst_delay_ms"] <= each["delay_bound_ms"]
    voice = next(each for each in result["flows"] if each["id"] == "voice")
    assert voice["worst_delay_ms"] > 0.85 * voice["delay_bound_ms"]
    assert (tmp_path / "delays.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("first", ["priority", "wfq", "drr"])
def test_class_and_mixed_paths_stay_within_their_bounds_unless_a_class_is_wrong(
    run, http, name, monkeypatch, first
):
    def demoted(self, network, link, read=Links.schedule):
        schedule = read(self, network, link)
        for queue in schedule.items:
            queue.traffic_class = 1
        return schedule

    url, classes = f"/v1/networks/{name}", [{"budget_ms": 1}, {"budget_ms": 20}]
    links = link("a", "b", scheduler=first), link("b", "c", scheduler="priority", classes=classes)
    ok(http.delete(url, params={"force": True}), 204)
    ok(http.put(url, json=topology(*({**each, "capacity_bps": 10**8, "delay_ms": 0} for each in links))), 201)
    ok(http.post(f"{url}/flows", json=flow(id="bulk", source="b", burst_bytes=150_000)), 201)
    ok(http.post(f"{url}/flows", json=flow(id="urgent", deadline_ms=5)), 201)
    result = json.loads(run("flow verify --json").stdout)
    assert [each["verdict"] for each in result["flows"]] == ["ok", "ok"]
    monkeypatch.setattr(Links, "schedule", demoted)
    result = json.loads(run("flow verify --json", expect=5).stdout)
    assert [each["verdict"] for each in result["flows"]] == ["ok", "late"]


def test_it_shows_only_the_flows_named_and_says_when_it_is_cut_short(run):
    output = run("flow verify voice --max-packets 50").output
    assert "voice" in output and "video" not in output and "cut the traffic short" in output
    run("flow verify nobody", expect=4)


def test_a_schedule_that_breaks_a_promise_fails(run, monkeypatch):
    def weakened(self, network, link, read=Links.schedule):
        schedule = read(self, network, link)
        for queue in schedule.items:
            queue.weight /= 3
        return schedule

    monkeypatch.setattr(Links, "schedule", weakened)
    result = json.loads(run("flow verify voice --json --rounds 1", expect=5).stdout)
    assert [each["verdict"] for each in result["flows"]] == ["late"]

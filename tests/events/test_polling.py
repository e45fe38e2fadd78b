"""Reading the log: order, content, and the ways to lose one's place."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime

import pytest

from service.store.db import writer
from service.store.events.kinds import Note
from tests.support.api import chain, everything, flow, ok, problem, service
from tests.support.databases import only_sqlite


def read(client, net, **params):
    return ok(client.get(f"{net}/events", params=params))


def admit(client, net, *ids):
    for flow_id in ids:
        ok(client.post(f"{net}/flows", json=flow(id=flow_id)), 201)


def test_a_flows_events_are_in_wire_units(client, net):
    request = flow(id="f", burst_bytes=3000, deadline_ms=12.5, peak_rate_bps=10**8, lease_s=600, priority=2)
    answer = ok(client.post(f"{net}/flows", json=request), 201)
    ok(client.delete(f"{net}/flows/f"), 204)
    admitted, released = read(client, net, after=1)["items"]
    assert (admitted["seq"], admitted["kind"], admitted["flow_id"]) == (2, "flow_admitted", "f")
    assert admitted["flow"]["request"].items() >= request.items()
    assert admitted["flow"]["hops"] == [
        {"link": h["link"], "rate_bps": h["rate_bps"], "traffic_class": None} for h in answer["hops"]
    ]
    assert abs((datetime.fromisoformat(admitted["time"]) - datetime.now(UTC)).total_seconds()) < 600
    assert (released["kind"], released["cause"], released["flow"]) == ("flow_released", "torn down", None)
    again = ok(client.post(f"{net}/flows", json=admitted["flow"]["request"]), 201)
    assert again["hops"] == answer["hops"]


@dataclass(frozen=True)
class Novelty(Note):
    kind = "novelty"
    name: str
    limit_bps: int
    delay: float
    due_at: float
    inner: dict


def test_an_unknown_kind_shows_nothing_in_internal_units(client, net):
    note = Novelty("n", 5, 0.002, 86_400.0, {"burst": 12_000})
    client.app.state.networks[net.rpartition("/")[2]].change(lambda draft: draft.record(note))
    (event,) = read(client, net, after=1)["items"]
    assert event["details"] == {"name": "n", "limit_bps": 5, "due_at": "1970-01-02T00:00:00Z"}
    assert (event["kind"], event["actor"]) == ("novelty", "system")


@only_sqlite
def test_what_a_network_stores_is_logged(client, net):
    hose = {"constraints": [{"kind": "hose", "trace": "t"}]}
    demands = {"demands": [{"id": "d", "source": "a", "destination": "c", "rate_bps": 10**6}]}
    csv = {"content": "time,a->c\n0,1000\n300,2000\n", "headers": {"Content-Type": "text/csv"}}
    terms = {"asn": 64512, "border_nodes": ["a", "c"], "bandwidth_classes_bps": [10**6], "traffic_model": "m"}
    position = read(client, net, after="now")["position"]
    for method, path, body, kinds in [
        ("PUT", "traces/t", csv, ["trace_stored"]),
        ("PUT", "traffic-models/m", {"json": hose}, ["traffic_model_stored"]),
        ("PUT", "demands", {"json": demands}, ["demands_replaced"]),
        ("DELETE", "demands", {}, ["demands_replaced"]),
        ("POST", "announcements", {"json": terms}, ["announcement_queued", "announcement_published"]),
        ("DELETE", "announcements/current", {}, ["announcement_withdrawn"]),
        ("DELETE", "traffic-models/m", {}, ["traffic_model_deleted"]),
        ("DELETE", "traces/t", {}, ["trace_deleted"]),
    ]:
        answer = client.request(method, f"{net}/{path}", **body)
        assert answer.is_success, answer.text
        if answer.status_code == 202:
            assert ok(client.get(f"/v1/jobs/{answer.json()['id']}?wait_s=60"))["status"] == "succeeded"
        page = read(client, net, after=position)
        assert [event["kind"] for event in page["items"]] == kinds
        assert all(event["details"] and "promise" not in event["details"] for event in page["items"])
        position = page["position"]


def test_two_writers_and_a_reader_leave_no_gap_or_repeat(client, shared_database_url, net):
    ids = [f"f{n}" for n in range(30)]
    seen, position = [], "0"
    with service(shared_database_url) as replica, ThreadPoolExecutor() as pool:
        writes = [pool.submit(admit, each, net, *ids[at::2]) for at, each in enumerate((client, replica))]
        while len(seen) <= len(ids):
            page = read((client, replica)[len(seen) % 2], net, after=position, limit=3, wait_s=30)
            assert page["items"]
            seen, position = seen + page["items"], page["position"]
        for write in writes:
            write.result()
    assert [event["seq"] for event in seen] == list(range(1, 32))
    assert sorted(event["flow_id"] for event in seen[1:]) == sorted(ids)
    assert everything(client, f"{net}/events", after=0, limit=7) == seen


def test_a_wait_that_ends_empty_keeps_the_position(client, net):
    position = read(client, net)["position"]
    empty = {"items": [], "next": None, "position": position, "revision": 1}
    assert read(client, net, after="now", wait_s=0.1) == read(client, net, after=position) == empty


def test_a_reader_that_has_fallen_behind_is_told_and_catches_up(client, net, monkeypatch):
    monkeypatch.setattr(writer, "EVENTS_KEPT", 4)
    monkeypatch.setattr(writer, "PRUNE_EVERY", 5)
    old = read(client, net)["position"]
    admit(client, net, *"abcdefghi")
    lost = problem(client.get(f"{net}/events", params={"after": old}), 409, "events_expired")
    assert (lost["oldest_seq"], lost["revision"]) == (7, 10)
    problem(client.get(f"{net}/events?after=5"), 409, "events_expired")
    problem(client.get(f"{net}/events/stream?after=5"), 409, "events_expired")
    assert [event["seq"] for event in read(client, net, after=6)["items"]] == [7, 8, 9, 10]
    assert read(client, net) == read(client, net, after=6)
    admit(client, net, "j")
    assert [event["flow_id"] for event in read(client, net, after=lost["position"])["items"]] == ["j"]


def test_a_network_created_again_is_not_taken_for_the_old_one(client, net):
    admit(client, net, "old")
    position = read(client, net)["position"]
    ok(client.delete(f"{net}?force=true"), 204)
    problem(client.get(f"{net}/events", params={"after": position}), 404, "network_not_found")
    ok(client.put(net, json=chain()), 201)
    problem(client.get(f"{net}/events?after=2"), 409, "position_ahead")
    for flow_id in "abc":  # shorter than the old log, as long, and longer
        problem(client.get(f"{net}/events", params={"after": position}), 409, "network_recreated")
        admit(client, net, flow_id)


def test_a_position_is_refused_by_another_database(tmp_path):
    net, positions = "/v1/networks/n", []
    for name in ("first", "second"):
        with service(f"sqlite:///{tmp_path}/{name}.db") as client:
            ok(client.put(net, json=chain()), 201)
            positions.append(read(client, net)["position"])
            answer = client.get(f"{net}/events", params={"after": positions[0]})
    problem(answer, 409, "network_recreated")


@pytest.mark.parametrize("route", ["events", "events/stream"])
def test_bad_positions_are_refused(client, net, route):
    for after in ("-1", "1.5", "", "9" * 30, "1-2", "٣", "1-1-zz", "1\n"):
        problem(client.get(f"{net}/{route}", params={"after": after}), 422, "invalid_request")
    problem(client.get(f"{net}/{route}?since=1"), 422, "invalid_request")
    problem(client.get(f"{net}/{route}?after={'9' * 18}"), 409, "position_ahead")

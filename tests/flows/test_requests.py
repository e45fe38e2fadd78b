"""Constraints, protection, pre-emption, and flows that are down."""

from service.model.ledger import Ledger
from tests.flows.support import G, links_of
from tests.support.api import flow, ok, problem


def test_each_constraint_is_honoured_and_remembered(here, there):
    constraints = {
        "exclude_links": ["ac"],
        "exclude_srlgs": ["duct"],
        "require_tags": ["own"],
        "exclude_tags": ["leased"],
        "waypoints": ["b"],
    }
    assert links_of(here.admit("free")) == ["ac"]
    for name, value in constraints.items():
        here.admit(name, **{name: value})
        assert (links_of(there.get(name)), there.get(name)[name]) == (["ab", "bc"], value)
        problem(here.post("flows", flow(max_hops=1, **{name: value})), 409, "no_route")


def test_a_backup_meets_a_tight_deadline_too(here):
    protected = here.admit("f", protection="node", burst_bytes=15_000, deadline_ms=3)
    assert (links_of(protected), links_of(protected, "backup_hops")) == (["ac"], ["ab", "bc"])
    assert protected["backup_delay_bound_ms"] <= 3 * (1 + 1e-9)
    problem(here.post("flows", flow(protection="link", exclude_nodes=["b"])), 409, "no_disjoint_path")


def test_a_schedule_marks_backups(here):
    here.admit("f", protection="link")
    for link, backup in (("ac", False), ("ab", True)):
        [queue] = ok(here.client.get(f"{here.url}/links/{link}/schedule"))["items"]
        assert queue["backup"] is backup


def test_an_empty_topology_is_named(here):
    ok(here.client.put(here.url, json={"nodes": [], "links": []}))
    for route, body in (("paths", flow()), ("flows", flow(preempt=True)), ("batches", {"flows": [flow()]})):
        problem(here.post(route, body), 409, "empty_topology")


def test_a_flow_that_is_down_says_why_and_is_listed(here, there):
    members = [flow(id=f"f{at}", rate_bps=10**6, max_hops=1 if at % 110 == 5 else 2) for at in range(230)]
    ok(here.post("batches", {"flows": members}), 201)
    here.patch("ac", status="down")
    down = there.get("f5")
    assert (down["status"], down["reason_code"], down["hops"]) == ("down", "no_route", [])
    assert "'ac'" in down["reason"]
    assert there.ids(status="down", limit=2) == ["f5", "f115", "f225"]
    assert there.ids(status="active", link="ab") == [each["id"] for each in members if each["max_hops"] == 2]
    assert there.ids(status="down", link="ab") == there.ids(status="down", source="b") == []
    here.patch("ac", status="up")
    assert (there.get("f5")["reason"], there.ids(status="down")) == (None, [])


def test_preemption_names_its_victims_and_can_be_tried_first(here, there, stopped_clock):
    here.admit("movable", rate_bps=G // 4)
    here.admit("pinned", rate_bps=G // 4, max_hops=1)
    here.admit("equal", rate_bps=G // 2, priority=3)
    urgent = flow(id="urgent", rate_bps=G // 2, max_hops=1, priority=3, preempt=True)
    before = here.state()
    problem(here.post("flows", urgent | {"preempt": False}), 409, "insufficient_capacity")
    problem(here.post("flows", urgent | {"rate_bps": G}), 409, "insufficient_capacity")
    path, trial = ok(here.post("paths", urgent)), here.post("flows", urgent, dry_run=True)
    assert ok(trial)["dry_run"] and "location" not in trial.headers
    assert here.state() == before

    victims = ok(there.post("flows", urgent), 201)["preempted"]
    assert victims == path["preempted"] == ok(trial)["preempted"]
    assert [(each["id"], each["kind"], links_of(each, "hops_after")) for each in victims] == [
        ("pinned", "flow_down", []),
        ("movable", "flow_rerouted", ["ab", "bc"]),
    ]
    assert {each["cause"] for each in victims} == {"pre-empted by 'urgent'"}
    assert here.reserved() == {"ac": G, "ab": G // 4, "bc": G // 4}
    assert ok(here.post("flows", urgent))["preempted"] == []
    problem(here.post("flows", urgent | {"priority": 0}), 409, "flow_id_conflict")
    here.delete("flows/urgent")
    assert there.get("pinned")["status"] == "active"


def test_an_admission_with_room_copies_no_ledger(here, monkeypatch):
    monkeypatch.delattr(Ledger, "copy")
    assert here.admit("plain")["preempted"] == here.admit("f", preempt=True, lease_s=600)["preempted"] == []

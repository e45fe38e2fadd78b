"""Links and nodes change under live flows."""

import pytest
from sqlalchemy import event, select

from api_schemas import Topology
from service.api.topology.convert import topology_change
from service.formats.wire import parse_topology
from service.operations.topology.changes import replace_topology
from service.store.db.tables import events
from tests.support.api import flow, link, ok, problem
from tests.topology.edits.lab import CHEAP, DEAR, M, diamond, kinds


@pytest.mark.parametrize(
    "patch",
    [
        {"status": "down"},
        {"status": "draining"},
        {"capacity_bps": 5 * M},
        {"reservable_bps": 0},
        {"delay_ms": 200},
        {"scheduler": "scfq", "best_effort_queues": 10**5},
        {"target": "d"},
        {"tags": ["satellite"]},
    ],
    ids=str,
)
def test_a_flow_leaves_a_link_that_no_longer_suits_it_as_the_dry_run_said(lab, patch, stopped_clock):
    lab.reserve("f", exclude_tags=["satellite"])
    before = lab.stored()
    dry = ok(lab.send("PATCH", "/links/bc", patch, dry_run=True))
    assert lab.stored() == before
    answer = lab.patch("/links/bc", **patch)
    assert answer == dry | {"dry_run": False, "revision": dry["revision"] + 2}
    assert patch.items() <= lab.get("/links/bc").items() <= answer.items()
    assert (kinds(answer), answer["reserved_bps"], lab.path("f")) == ({"f": "flow_rerouted"}, 0, DEAR)
    assert [hop["link"] for hop in answer["moves"][0]["hops_before"]] == CHEAP


def test_priority_decides_who_gets_the_last_room_and_nothing_is_overbooked(lab):
    lab.reserve("filler", 400, exclude_nodes=["b"])
    lab.reserve("low", 500)
    lab.reserve("high", 500, priority=0)
    answer = lab.patch("/links/ab", status="down")
    assert (kinds(answer), answer["down"]) == ({"low": "flow_down", "high": "flow_rerouted"}, ["low"])
    assert answer["moves"][0]["reason_code"] == "insufficient_capacity"
    assert [each["reserved_bps"] for each in lab.get("/links")["items"]] == [0, 0, 900 * M, 900 * M]
    assert kinds(lab.patch("/links/ab", status="up")) == {"low": "flow_restored"}


def test_a_limit_outlasts_capacity_changes_and_reloads_until_it_is_null(lab):
    def limit_at(capacity):
        lab.patch("/links/ab", capacity_bps=capacity)
        assert ok(lab.send("PUT", "", lab.get("")))["changes"] == []
        lab.network.drop_cache()
        return lab.get("/links/ab")["reservable_bps"]

    assert limit_at(2**40) == 2**40
    lab.patch("/links/ab", reservable_bps=600 * M)
    assert [limit_at(mbps * M) for mbps in (900, 100, 2000)] == [600 * M, 100 * M, 600 * M]
    assert lab.get("/links/ab")["overrides"] == ["capacity_bps", "reservable_bps"]
    assert lab.patch("/links/ab", reservable_bps=None)["overrides"] == ["capacity_bps"]
    assert limit_at(3000 * M) == 3000 * M


def test_a_node_acts_on_its_links_which_keep_their_own_status(lab):
    def statuses():
        return [(each["status"], each["effective_status"]) for each in lab.get("/links")["items"][:2]]

    lab.reserve("f")
    lab.patch("/links/ab", status="draining")
    assert [each["id"] for each in lab.patch("/nodes/b", status="down")["changes"]] == ["b", "ab", "bc"]
    assert statuses() == [("draining", "down"), ("up", "down")]
    problem(lab.send("POST", "/paths", flow(source="b")), 409, "no_route")
    assert ok(lab.send("PUT", "", lab.get("")))["changes"] == []
    lab.patch("/nodes/b", status="up")
    assert statuses() == [("draining", "draining"), ("up", "up")]
    assert lab.patch("/nodes/d", delay_ms=500)["down"] == ["f"]


def test_a_flow_outlives_its_destination(lab):
    lab.reserve("f")
    assert ok(lab.send("DELETE", "/nodes/c"))["down"] == ["f"]
    assert [each["id"] for each in lab.get("/links")["items"]] == ["ab", "ad"]
    assert lab.get("/flows/f")["status"] == "down"
    assert ok(lab.send("POST", "/nodes", {"id": "c"}), 201)["moves"] == []
    new = link("a", "c", id="a/c")
    assert kinds(ok(lab.send("POST", "/links", new), 201)) == {"f": "flow_restored"}
    assert [each["id"] for each in lab.get("/links")["items"]] == ["ab", "ad", "a/c"]
    assert ok(lab.send("DELETE", "/links/a%2Fc"))["down"] == ["f"]


def test_several_edits_are_one_change(lab):
    lab.reserve("f", exclude_nodes=["d"])
    lab.reserve("protected", protection="link")
    edits = {"patch_srlgs": {"duct": {"status": "down"}}, "add_links": [link("a", "c", rate_cost=9)]}
    answer = ok(lab.send("POST", "/changes", edits))
    assert kinds(answer) == {"f": "flow_rerouted", "protected": "flow_switched"}
    assert (lab.path("f"), lab.path("protected"), lab.path("protected", "backup_hops")) == (
        ["ac"],
        DEAR,
        ["ac"],
    )


def test_bad_edits_and_empty_ones_store_nothing(lab):
    before = lab.stored()
    for method, path, body, field in [
        ("PATCH", "/links/ab", {"capacity_bps": None}, "capacity_bps"),
        ("PATCH", "/links/ab", {"reservable_bps": 2000 * M}, "reservable_bps"),
        ("PATCH", "/links/ab", {"target": "a"}, "target"),
        ("PATCH", "/links/ab", {"id": "other"}, "id"),
        ("PATCH", "/nodes/a", {"stauts": "down"}, "stauts"),
        ("POST", "/links", link("a", "z"), "target"),
        ("POST", "/changes", {"remove_links": ["ab", "zz"]}, "remove_links[1]"),
        ("POST", "/changes", {"remove_nodes": ["b"], "patch_links": {"ab": {}}}, "patch_links.ab"),
        ("POST", "/changes", {"patch_srlgs": {"dust": {}}}, "patch_srlgs.dust"),
    ]:
        assert problem(lab.send(method, path, body), 422, "invalid_request")["errors"][0]["field"] == field
    problem(lab.send("PATCH", "/links/zz", {}), 404, "link_not_found")
    problem(lab.send("DELETE", "/nodes/z"), 404, "node_not_found")
    problem(lab.send("POST", "/links", link("a", "b")), 409, "link_id_conflict")
    for method, path, body in [
        ("PATCH", "/links/ab", {"id": "ab", "status": "up", "delay_ms": 1, "reservable_bps": None}),
        ("POST", "/nodes", {"id": "a"}),
        ("POST", "/changes", {}),
        ("PUT", "", diamond()),
    ]:
        assert ok(lab.send(method, path, body))["changes"] == []
    assert lab.stored() == before


def test_an_import_keeps_overrides_and_a_put_ends_them(lab):
    lab.patch("/links/ab", capacity_bps=7 * M)
    lab.patch("/links/bc", capacity_bps=8 * M)
    lab.patch("/links/bc", clear_overrides=True)
    lab.patch("/nodes/d", status="draining")
    newer = diamond()
    newer["links"] = [each | {"delay_ms": 3} for each in reversed(newer["links"])]
    lab.network.drop_cache()
    replace_topology(lab.network, parse_topology(Topology(**newer)), 1.0, keep_overrides=True)
    found = [(each["id"], each["capacity_bps"] // M, each["delay_ms"]) for each in lab.get("/links")["items"]]
    assert found == [("dc", 1000, 3), ("ad", 1000, 3), ("bc", 1000, 3), ("ab", 7, 3)]
    assert lab.get("/nodes/d")["status"] == "draining"
    ok(lab.send("PUT", "", newer))
    assert lab.get("/links/ab").items() >= {"capacity_bps": 1000 * M, "overrides": []}.items()


def test_a_patch_writes_one_row_and_logs_what_changed(lab):
    written = []

    def note(connection, cursor, statement, *_):
        if statement.startswith(
            tuple(f"{verb} {table}" for verb in ("UPDATE", "DELETE FROM") for table in ("links", "nodes"))
        ):
            written.append(cursor.rowcount)

    database = lab.writer.app.state.networks.database
    with database.write() as writer:
        engine = writer.connection.engine
    event.listen(engine, "after_cursor_execute", note)
    try:
        answer = lab.patch("/links/ab", delay_ms=2.5)
    finally:
        event.remove(engine, "after_cursor_execute", note)
    assert written == [1]
    before, after = {"delay_ms": 1, "overrides": []}, {"delay_ms": 2.5, "overrides": ["delay_ms"]}
    assert answer["changes"] == [
        {"kind": "link", "id": "ab", "change": "changed", "before": before, "after": after}
    ]
    with database.read() as reader:
        ours = events.c.network_id == reader.head(lab.name).network_id
        logged = reader.connection.scalar(select(events.c.payload).where(ours, events.c.seq == 2))
    assert [topology_change(each).model_dump() for each in logged["changes"]] == answer["changes"]
    assert logged["cause"] == "link 'ab' changed"

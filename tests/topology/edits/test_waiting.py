"""Flows that are down, lack a backup or sit on a draining link get room when it appears."""

import pytest

from service.operations.flows import restoration, waiting
from tests.support.api import flow, ok, problem
from tests.topology.edits.lab import CHEAP, DEAR


def wait_for_the_dear_way(lab, how):
    """Returns what to look at, once the filler has gone."""
    if how == "unprotected":
        lab.reserve("f", protection="link")
        lab.patch("/links/ad", status="down")
        lab.reserve("filler", 1000, source="d")
        lab.patch("/links/ad", status="up")
        assert lab.path("f", "backup_hops") == []
        return "backup_hops"
    lab.reserve("f")
    lab.reserve("filler", 1000, source="d")
    answer = lab.patch("/nodes/b", status=how)
    assert answer["down" if how == "down" else "still_draining"] == ["f"]
    assert lab.path("f") == ([] if how == "down" else CHEAP)
    problem(lab.send("POST", "/flows", flow(source="b")), 409, "no_route")
    return "hops"


@pytest.mark.parametrize("how", ["down", "draining", "unprotected"])
def test_a_teardown_hands_on_its_room_in_the_same_transaction(lab, monkeypatch, how):
    monkeypatch.setattr(waiting, "TIME_LIMIT", 10)
    monkeypatch.setattr(restoration, "_restore", lambda network: None)
    hops = wait_for_the_dear_way(lab, how)
    ok(lab.send("DELETE", "/flows/filler"), 204)
    assert lab.path("f", hops) == DEAR


@pytest.mark.parametrize("how", ["down", "draining", "unprotected"])
def test_housekeeping_does_what_a_teardown_had_no_time_for(lab, monkeypatch, how):
    monkeypatch.setattr(waiting, "TIME_LIMIT", -1)
    restore = restoration._restore
    monkeypatch.setattr(restoration, "_restore", lambda network: None)
    hops = wait_for_the_dear_way(lab, how)
    ok(lab.send("DELETE", "/flows/filler"), 204)
    assert lab.path("f", hops) != DEAR
    monkeypatch.setattr(restoration, "_restore", restore)
    restarted = type(lab.reader.app.state.networks)(lab.reader.app.state.networks.database)
    restoration.restore_waiting_flows(restarted)
    assert lab.path("f", hops) == DEAR


def test_housekeeping_plans_again_if_the_room_is_taken_meanwhile(lab, monkeypatch):
    restore = restoration._restore
    monkeypatch.setattr(waiting, "TIME_LIMIT", -1)
    monkeypatch.setattr(restoration, "_restore", lambda network: None)
    wait_for_the_dear_way(lab, "down")
    ok(lab.send("DELETE", "/flows/filler"), 204)
    stale = lab.network.scratch()
    lab.reserve("newcomer", 1000, source="d")
    monkeypatch.setattr(lab.network, "scratch", lambda: stale)
    restore(lab.network)
    assert lab.path("f") == []


def test_a_teardown_plans_nothing_while_no_flow_waits(lab, monkeypatch):
    planned = []
    monkeypatch.setattr(waiting, "Planner", lambda *arguments: planned.append(arguments))
    lab.patch("/links/ad", status="draining")
    lab.reserve("f")
    lab.reserve("g")
    ok(lab.send("DELETE", "/flows/f"), 204)
    assert planned == []

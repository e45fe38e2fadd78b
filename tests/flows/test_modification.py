import threading
from concurrent.futures import ThreadPoolExecutor

from service.operations.flows import waiting
from service.worker import Planner
from tests.flows.support import G, links_of
from tests.support.api import ok, problem


def test_a_flow_reuses_its_own_reservation_and_no_more(here, there):
    here.admit("f", rate_bps=6 * G // 10, max_hops=1)
    here.admit("other", rate_bps=G // 10)
    before = here.state()
    refusal = problem(here.put("f", rate_bps=9 * G // 10 + 1, max_hops=1), 409, "insufficient_capacity")
    grown = {"rate_bps": refusal["best_rate_bps"], "max_hops": 1}
    assert ok(here.put("f", dry_run=True, **grown))["hops"][0]["rate_bps"] == 9 * G // 10
    problem(here.put("f", deadline_ms=0.5), 409, "deadline_too_tight")
    problem(here.put("f", waypoints=["x"]), 422, "invalid_request")
    problem(here.put("f", id="g"), 422, "invalid_request")
    problem(here.put("g"), 404, "flow_not_found")
    assert here.state() == there.state() == before

    modified = ok(there.put("f", **grown))
    after = here.state()
    assert (here.get("f"), here.reserved(), here.ids()) == (modified, {"ac": G}, ["f", "other"])
    assert ok(here.put("f", **grown)) == modified
    assert here.state() == after
    assert here.events("flow_modified") == [("f", "modified")]


def test_a_new_priority_moves_nothing_even_on_a_draining_link(here):
    hops = here.admit("f", max_hops=1)["hops"]
    here.patch("ac", status="draining")
    ok(here.put("f", max_hops=1, priority=2))
    assert (here.get("f")["hops"], here.get("f")["priority"]) == (hops, 2)


def test_a_modification_may_preempt(here):
    here.admit("f", rate_bps=G // 2)
    here.admit("low", rate_bps=G // 2)
    [victim] = ok(here.put("f", rate_bps=G, max_hops=1, priority=0, preempt=True))["preempted"]
    assert (victim["id"], links_of(here.get("low"))) == ("low", ["ab", "bc"])


def test_a_flow_that_is_down_is_revived(here):
    here.admit("f", max_hops=1)
    here.patch("ac", status="down")
    before = here.state()
    problem(here.put("f", max_hops=1), 409, "no_route")
    assert here.state() == before
    revived = ok(here.put("f"))
    assert (revived["status"], revived["reason"], links_of(here.get("f"))) == ("active", None, ["ab", "bc"])


def test_the_same_request_revives_a_flow_that_fits(here, monkeypatch):
    monkeypatch.setattr(Planner, "restore", lambda *_: False)
    monkeypatch.setattr(waiting, "is_waited_for", lambda _: False)
    here.admit("f", max_hops=1)
    here.admit("hog", rate_bps=G, max_hops=1, priority=0, preempt=True)
    here.delete("flows/hog")
    assert here.ids(status="down") == ["f"]
    assert ok(here.put("f", max_hops=1))["status"] == here.get("f")["status"] == "active"


def test_a_flow_may_keep_excluding_a_link_that_is_gone(here):
    here.admit("f", exclude_links=["ab"])
    here.delete("links/ab")
    ok(here.put("f", exclude_links=["ab"], rate_bps=G))
    assert (here.get("f")["exclude_links"], here.reserved()) == (["ab"], {"ac": G})
    problem(here.put("f", exclude_links=["ab", "typo"]), 422, "invalid_request")


def test_two_servers_cannot_give_the_same_room_twice(here, there, monkeypatch):
    here.admit("f", max_hops=1)
    here.admit("g", max_hops=1)
    both_planned, waited, place = threading.Barrier(2, timeout=30), set(), Planner.place

    def place_and_wait(planner, flow_id, *rest):
        placed = place(planner, flow_id, *rest)
        if flow_id not in waited:
            waited.add(flow_id)
            both_planned.wait()
        return placed

    monkeypatch.setattr(Planner, "place", place_and_wait)
    with ThreadPoolExecutor() as pool:
        calls = [
            pool.submit(at.put, id, rate_bps=G - 10**7, max_hops=1) for at, id in ((here, "f"), (there, "g"))
        ]
    assert sorted(call.result().status_code for call in calls) == [200, 409]
    assert here.reserved() == {"ac": G}

import threading
from concurrent.futures import ThreadPoolExecutor

from service.operations.flows import waiting
from service.worker import Planner
from tests.flows.support import G, links_of
from tests.support.api import ok, problem


def test_a_flow_reuses_its_own_reservation_and_no_more(net, there):
    net.admit("f", rate_bps=6 * G // 10, max_hops=1)
    net.admit("other", rate_bps=G // 10)
    before = net.state()
    refusal = problem(net.put("f", rate_bps=9 * G // 10 + 1, max_hops=1), 409, "insufficient_capacity")
    grown = {"rate_bps": refusal["best_rate_bps"], "max_hops": 1}
    assert ok(net.put("f", dry_run=True, **grown))["hops"][0]["rate_bps"] == 9 * G // 10
    problem(net.put("f", deadline_ms=0.5), 409, "deadline_too_tight")
    problem(net.put("f", waypoints=["x"]), 422, "invalid_request")
    problem(net.put("f", id="g"), 422, "invalid_request")
    problem(net.put("g"), 404, "flow_not_found")
    assert net.state() == there.state() == before

    modified = ok(there.put("f", **grown))
    after = net.state()
    assert (net.get("f"), net.reserved(), net.ids()) == (modified, {"ac": G}, ["f", "other"])
    assert ok(net.put("f", **grown)) == modified
    assert net.state() == after
    assert net.events("flow_modified") == [("f", "modified")]


def test_a_new_priority_moves_nothing_even_on_a_draining_link(net):
    hops = net.admit("f", max_hops=1)["hops"]
    net.patch("ac", status="draining")
    ok(net.put("f", max_hops=1, priority=2))
    assert (net.get("f")["hops"], net.get("f")["priority"]) == (hops, 2)


def test_a_modification_may_preempt(net):
    net.admit("f", rate_bps=G // 2)
    net.admit("low", rate_bps=G // 2)
    [victim] = ok(net.put("f", rate_bps=G, max_hops=1, priority=0, preempt=True))["preempted"]
    assert (victim["id"], links_of(net.get("low"))) == ("low", ["ab", "bc"])


def test_a_flow_that_is_down_is_revived(net):
    net.admit("f", max_hops=1)
    net.patch("ac", status="down")
    before = net.state()
    problem(net.put("f", max_hops=1), 409, "no_route")
    assert net.state() == before
    revived = ok(net.put("f"))
    assert (revived["status"], revived["reason"], links_of(net.get("f"))) == ("active", None, ["ab", "bc"])


def test_the_same_request_revives_a_flow_that_fits(net, monkeypatch):
    monkeypatch.setattr(Planner, "restore", lambda *_: False)
    monkeypatch.setattr(waiting, "is_waited_for", lambda _: False)
    net.admit("f", max_hops=1)
    net.admit("hog", rate_bps=G, max_hops=1, priority=0, preempt=True)
    net.delete("flows/hog")
    assert net.ids(status="down") == ["f"]
    assert ok(net.put("f", max_hops=1))["status"] == net.get("f")["status"] == "active"


def test_a_flow_may_keep_excluding_a_link_that_is_gone(net):
    net.admit("f", exclude_links=["ab"])
    net.delete("links/ab")
    ok(net.put("f", exclude_links=["ab"], rate_bps=G))
    assert (net.get("f")["exclude_links"], net.reserved()) == (["ab"], {"ac": G})
    problem(net.put("f", exclude_links=["ab", "typo"]), 422, "invalid_request")


def test_two_servers_cannot_give_the_same_room_twice(net, there, monkeypatch):
    net.admit("f", max_hops=1)
    net.admit("g", max_hops=1)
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
            pool.submit(at.put, id, rate_bps=G - 10**7, max_hops=1) for at, id in ((net, "f"), (there, "g"))
        ]
    assert sorted(call.result().status_code for call in calls) == [200, 409]
    assert net.reserved() == {"ac": G}

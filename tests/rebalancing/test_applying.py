from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx
from sqlalchemy import select

from service.store.db.tables import events, networks
from tests.rebalancing.support import DEMAND, LOWER, MBPS, UPPER, diamond, route_ms
from tests.support.api import ok, problem
from tests.traffic.support import finished

BACK = {"id": "back", "source": "d", "destination": "a", "rate_bps": MBPS}


def without_ac(net):
    smaller = diamond()
    ok(
        net.client.put(
            net.url, json=smaller | {"links": [each for each in smaller["links"] if each["id"] != "ac"]}
        )
    )


HARMFUL = {
    "failure": (lambda net: net.patch("ac", status="down"), "link_down"),
    "removal": (without_ac, "broken_path"),
    "reservation": (lambda net: net.reserve(500), "bound_broken"),
    "large reservation": (lambda net: net.reserve(700), "link_full"),
    "tighter bound": (lambda net: net.put_demands(DEMAND | {"max_delay_ms": 2.11}), "bound_broken"),
    "other ends": (lambda net: net.put_demands(DEMAND | {"destination": "b"}), "broken_path"),
    "fewer paths": (lambda net: net.put_demands(DEMAND | {"paths": [UPPER]}), "unlisted_path"),
}


def kinds(answer):
    return {violation["kind"] for violation in answer["violations"]}


def logged(net):
    query = select(events.c.kind).join(networks).where(networks.c.name == net.url.rpartition("/")[2])
    with net.client.app.state.networks.database.read() as reader:
        return list(reader.connection.scalars(query.order_by(events.c.seq)))


def test_applying_and_clearing_happen_once_however_often_they_are_asked_for(net, there):
    igp = net.get("/splits")
    assert (igp["plan"], igp["ok"], igp["objective"]) == (None, False, approx(route_ms(200)))
    plan = net.plan()
    assert net.get("/splits")["demands"] == igp["demands"]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda server: ok(server.apply(plan["id"])), [net, there] * 2))
    assert sorted(answer.pop("changed") for answer in answers) == [False, False, False, True]
    assert all(answer == answers[0] for answer in answers)
    now = there.get("/splits")
    assert (now["plan"], now["ok"], now["objective"]) == (plan["id"], True, plan["objective"])
    for kept, planned in zip(now["demands"][0]["splits"], plan["demands"][0]["splits"], strict=True):
        assert kept.items() <= planned.items()
    for server in (there, net):
        ok(server.client.delete(f"{net.url}/splits"), 204)
    assert net.get("/splits")["demands"] == igp["demands"]
    assert logged(net)[-3:] == ["plan_stored", "plan_applied", "splits_cleared"]


@pytest.mark.parametrize("name", HARMFUL)
def test_a_harmful_change_shows_in_the_splits_and_refuses_a_plan(net, there, name):
    first, second = net.plan(apply=True)["id"], net.plan()["id"]
    change, kind = HARMFUL[name]
    change(there)
    now = net.get("/splits")
    assert (now["ok"], now["demands"][0]["ok"]) == (False, False)
    assert kind in kinds(now)
    assert bool(now["lost_bps"]) == (kind in ("link_down", "broken_path"))
    for plan_id in (second, first):
        assert kind in kinds(problem(net.apply(plan_id), 409, "plan_outdated"))
    assert net.get("/splits") == now


def test_harmless_changes_refuse_nothing(net, there):
    net.put_demands(DEMAND, BACK)
    plan = net.plan()
    there.reserve(10)
    there.put_demands(DEMAND | {"max_delay_ms": 2.14, "paths": [LOWER, UPPER]})
    there.patch("da", status="down")
    ok(net.apply(plan["id"]))
    now = net.get("/splits")
    assert now["ok"] and now["objective"] > plan["demands"][0]["splits"][0]["delay_ms"]
    assert now["warnings"] == ["demands of the plan that no longer exist: 'back'"]


def test_splits_in_force_mend_with_the_network_and_may_stay_on_a_draining_link(net):
    plan = net.plan(apply=True)
    net.patch("ac", status="down")
    assert net.get("/splits")["objective"] is None
    net.patch("ac", status="draining")
    assert net.get("/splits")["ok"]
    assert kinds(problem(net.apply(plan["id"]), 409, "plan_outdated")) == {"link_draining"}


def test_weights_carry_over_to_changed_demands_but_a_plan_does_not(net):
    plan = net.plan(apply=True)
    net.put_demands(DEMAND | {"rate_bps": 200 * MBPS + 1}, BACK)
    now = net.get("/splits")
    assert now["ok"] and len(now["warnings"]) == 2
    assert [each["routing"] for each in now["demands"]] == ["plan", "igp"]
    rates = [split["rate_bps"] for split in now["demands"][0]["splits"]]
    assert (sum(rates), rates) == (200 * MBPS + 1, approx([100 * MBPS] * 2, rel=0.02))
    assert net.get("/splits", demand="back")["demands"] == now["demands"][1:]
    problem(net.client.get(f"{net.url}/splits?demand=y"), 404, "demand_not_found")
    assert kinds(problem(net.apply(plan["id"]), 409, "plan_outdated")) == {"wrong_total"}
    net.put_demands(DEMAND | {"rate_bps": 1900 * MBPS})
    assert kinds(net.get("/splits")) == {"bound_broken"}
    net.put_demands()
    assert kinds(problem(net.apply(plan["id"]), 409, "plan_outdated")) == {"unknown_demand"}


@pytest.mark.parametrize(("mbps", "status"), [(10, "succeeded"), (500, "failed")])
def test_a_change_during_the_job_is_checked_before_it_applies(net, there, gate, mbps, status):
    started = net.start(apply=True)
    assert gate[0].wait(120)
    there.reserve(mbps)
    gate[1].set()
    job = finished(net.client, started)
    assert job["status"] == status
    assert status == "succeeded" or job["error"]["code"] == "plan_outdated"
    assert there.get("/splits")["plan"] == (job["id"] if status == "succeeded" else None)


def test_a_cancelled_job_leaves_no_plan(net, there, gate):
    job_id = ok(net.start(apply=True), 202)["id"]
    assert gate[0].wait(120)
    problem(there.apply(job_id), 409, "plan_not_ready")
    ok(there.client.post(f"/v1/jobs/{job_id}/cancel"))
    gate[1].set()
    later = net.plan()
    assert [each["id"] for each in net.get("/rebalances")["items"]] == [later["id"]]
    assert net.get("/splits")["plan"] is None

from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx
from sqlalchemy import select

from service.store.db.tables import events, networks
from tests.rebalancing.support import DEMAND, LOWER, MBPS, UPPER, diamond, route_ms
from tests.support.api import finished, ok, problem

BACK = {"id": "back", "source": "d", "destination": "a", "rate_bps": MBPS}


def without_ac(here):
    smaller = diamond()
    ok(
        here.client.put(
            here.url, json=smaller | {"links": [each for each in smaller["links"] if each["id"] != "ac"]}
        )
    )


HARMFUL = {
    "failure": (lambda here: here.patch("ac", status="down"), "link_down"),
    "removal": (without_ac, "broken_path"),
    "reservation": (lambda here: here.reserve(500), "bound_broken"),
    "large reservation": (lambda here: here.reserve(700), "link_full"),
    "tighter bound": (lambda here: here.put_demands(DEMAND | {"max_delay_ms": 2.11}), "bound_broken"),
    "other ends": (lambda here: here.put_demands(DEMAND | {"destination": "b"}), "broken_path"),
    "fewer paths": (lambda here: here.put_demands(DEMAND | {"paths": [UPPER]}), "unlisted_path"),
}


def kinds(answer):
    return {violation["kind"] for violation in answer["violations"]}


def logged(here):
    query = select(events.c.kind).join(networks).where(networks.c.name == here.url.rpartition("/")[2])
    with here.client.app.state.networks.database.read() as reader:
        return list(reader.connection.scalars(query.order_by(events.c.seq)))


def test_applying_and_clearing_happen_once_however_often_they_are_asked_for(here, there):
    igp = here.get("/splits")
    assert (igp["plan"], igp["ok"], igp["objective"]) == (None, False, approx(route_ms(200)))
    plan = here.plan()
    assert here.get("/splits")["demands"] == igp["demands"]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda server: ok(server.apply(plan["id"])), [here, there] * 2))
    assert sorted(answer.pop("changed") for answer in answers) == [False, False, False, True]
    assert all(answer == answers[0] for answer in answers)
    now = there.get("/splits")
    assert (now["plan"], now["ok"], now["objective"]) == (plan["id"], True, plan["objective"])
    for kept, planned in zip(now["demands"][0]["splits"], plan["demands"][0]["splits"], strict=True):
        assert kept.items() <= planned.items()
    for server in (there, here):
        ok(server.client.delete(f"{here.url}/splits"), 204)
    assert here.get("/splits")["demands"] == igp["demands"]
    assert logged(here)[-3:] == ["plan_stored", "plan_applied", "splits_cleared"]


@pytest.mark.parametrize("name", HARMFUL)
def test_a_harmful_change_shows_in_the_splits_and_refuses_a_plan(here, there, name):
    first, second = here.plan(apply=True)["id"], here.plan()["id"]
    change, kind = HARMFUL[name]
    change(there)
    now = here.get("/splits")
    assert (now["ok"], now["demands"][0]["ok"]) == (False, False)
    assert kind in kinds(now)
    assert bool(now["lost_bps"]) == (kind in ("link_down", "broken_path"))
    for plan_id in (second, first):
        assert kind in kinds(problem(here.apply(plan_id), 409, "plan_outdated"))
    assert here.get("/splits") == now


def test_harmless_changes_refuse_nothing(here, there):
    here.put_demands(DEMAND, BACK)
    plan = here.plan()
    there.reserve(10)
    there.put_demands(DEMAND | {"max_delay_ms": 2.14, "paths": [LOWER, UPPER]})
    there.patch("da", status="down")
    ok(here.apply(plan["id"]))
    now = here.get("/splits")
    assert now["ok"] and now["objective"] > plan["demands"][0]["splits"][0]["delay_ms"]
    assert now["warnings"] == ["demands of the plan that no longer exist: 'back'"]


def test_splits_in_force_mend_with_the_network_and_may_stay_on_a_draining_link(here):
    plan = here.plan(apply=True)
    here.patch("ac", status="down")
    assert here.get("/splits")["objective"] is None
    here.patch("ac", status="draining")
    assert here.get("/splits")["ok"]
    assert kinds(problem(here.apply(plan["id"]), 409, "plan_outdated")) == {"link_draining"}


def test_weights_carry_over_to_changed_demands_but_a_plan_does_not(here):
    plan = here.plan(apply=True)
    here.put_demands(DEMAND | {"rate_bps": 200 * MBPS + 1}, BACK)
    now = here.get("/splits")
    assert now["ok"] and len(now["warnings"]) == 2
    assert [each["routing"] for each in now["demands"]] == ["plan", "igp"]
    rates = [split["rate_bps"] for split in now["demands"][0]["splits"]]
    assert (sum(rates), rates) == (200 * MBPS + 1, approx([100 * MBPS] * 2, rel=0.02))
    assert here.get("/splits", demand="back")["demands"] == now["demands"][1:]
    problem(here.client.get(f"{here.url}/splits?demand=y"), 404, "demand_not_found")
    assert kinds(problem(here.apply(plan["id"]), 409, "plan_outdated")) == {"wrong_total"}
    here.put_demands(DEMAND | {"rate_bps": 1900 * MBPS})
    assert kinds(here.get("/splits")) == {"bound_broken"}
    here.put_demands()
    assert kinds(problem(here.apply(plan["id"]), 409, "plan_outdated")) == {"unknown_demand"}


@pytest.mark.parametrize(("mbps", "status"), [(10, "succeeded"), (500, "failed")])
def test_a_change_during_the_job_is_checked_before_it_applies(here, there, gate, mbps, status):
    started = here.start(apply=True)
    assert gate[0].wait(120)
    there.reserve(mbps)
    gate[1].set()
    job = finished(here.client, started)
    assert job["status"] == status
    assert status == "succeeded" or job["error"]["code"] == "plan_outdated"
    assert there.get("/splits")["plan"] == (job["id"] if status == "succeeded" else None)


def test_a_cancelled_job_leaves_no_plan(here, there, gate):
    job_id = ok(here.start(apply=True), 202)["id"]
    assert gate[0].wait(120)
    problem(there.apply(job_id), 409, "plan_not_ready")
    ok(there.client.post(f"/v1/jobs/{job_id}/cancel"))
    gate[1].set()
    later = here.plan()
    assert [each["id"] for each in here.get("/rebalances")["items"]] == [later["id"]]
    assert here.get("/splits")["plan"] is None

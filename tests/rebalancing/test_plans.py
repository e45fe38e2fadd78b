import pytest
from pytest import approx

from service.store.rebalancing import plans
from tests.rebalancing.support import CASE, DEMAND, LOWER, MBPS, UPPER, route_ms
from tests.support.api import everything, ok, problem


@pytest.mark.parametrize("algorithm", ["convex", "subgradient"])
@pytest.mark.parametrize("case", ["without_bounds", "with_bounds"])
def test_the_published_example(here, algorithm, case):
    ok(here.client.put(here.url, json=CASE["topology"]))
    here.put_demands(
        *(each | {"max_delay_ms": 76 if case == "with_bounds" else None} for each in CASE["demands"])
    )
    plan, published = here.plan(algorithm=algorithm, **CASE["request"]), CASE["published"][case]
    found = {
        tuple(each["links"]): each for one in plan["demands"] for each in one["splits"] + one["unused_paths"]
    }
    listed = [found.get(tuple(path), {}) for demand in CASE["demands"] for path in demand["paths"]]
    assert plan["objective"] == approx(published["objective"], abs=0.02)
    assert [each.get("rate_bps", 0) / MBPS for each in listed] == approx(published["path_mbps"], abs=0.02)
    multipliers = published.get("multipliers", [0] * 6)
    assert [each.get("multiplier", 0) for each in listed] == approx(multipliers, abs=0.005)
    for demand in plan["demands"]:
        assert sum(split["rate_bps"] for split in demand["splits"]) == demand["rate_bps"]
        assert all(split["delay_ms"] <= (demand["max_delay_ms"] or 1e9) for split in demand["splits"])
    if algorithm == "subgradient":
        assert plan["history"][-1]["lower_bound"] == approx(plan["objective"], rel=1e-3)


def test_a_plan_is_compared_with_the_igp_and_then_with_the_plan_in_force(here):
    plan = here.plan(apply=True, target_gap=1e-8)
    assert (plan["objective"], plan["max_utilization"]) == approx((route_ms(600), 0.4), rel=1e-3)
    before = {
        "plan": None,
        "objective": route_ms(200),
        "max_utilization": 0.8,
        "bounds_broken": 1,
        "lost_bps": 0,
    }
    assert plan["before"] == approx(before)
    assert (plan["moved_bps"], plan["moved_demands"]) == (approx(400 * MBPS, rel=1e-3), 1)
    [demand] = plan["demands"]
    assert sorted(split["links"] for split in demand["splits"]) == [UPPER, LOWER]
    assert [split["weight"] for split in demand["splits"]] == approx([0.5, 0.5], abs=1e-3)
    assert [each["utilization_before"] for each in plan["links"]] == [0.8, 0.8, 0, 0, 0]
    assert [each["utilization"] for each in plan["links"]] == approx([0.4, 0.4, 0.4, 0.4, 0], abs=1e-3)
    assert here.get(f"/rebalances/{plan['id']}") == here.get("/rebalances/latest") == plan

    again = here.plan(target_gap=1e-8)
    assert (again["before"]["plan"], again["before"]["objective"]) == (plan["id"], plan["objective"])
    assert again["moved_bps"] < MBPS
    listed = everything(here.client, f"{here.url}/rebalances", limit=1)
    assert [(each["id"], each["applied"]) for each in listed] == [(plan["id"], True), (again["id"], False)]


def test_demands_get_what_guaranteed_flows_leave(here):
    here.reserve(900)
    here.put_demands(DEMAND | {"max_delay_ms": None})
    plan = here.plan(delay_model={"kind": "mm1", "mean_packet_bytes": 750})
    upper, _, lower, *_ = plan["links"]
    assert (upper["available_bps"], upper["utilization_before"]) == (100 * MBPS, 8)
    assert (plan["before"]["objective"], plan["demands"][0]["delay_before_ms"]) == (None, None)
    assert upper["load_bps"] < 100 * MBPS
    assert plan["demands"][0]["splits"][0]["delay_ms"] == approx(
        route_ms(2 * (1000 - lower["load_bps"] / MBPS))
    )


def test_a_search_out_of_time_gives_a_sound_plan_and_says_so(here):
    here.put_demands(DEMAND | {"max_delay_ms": None})
    plan = here.plan(time_limit_s=1e-6)
    assert plan["timed_out"]
    assert plan["lower_bound"] <= route_ms(600) <= plan["objective"] * (1 + 1e-12)
    ok(here.apply(plan["id"]))


def test_a_cap_on_paths(here):
    here.put_demands(DEMAND | {"max_delay_ms": None})
    plan = here.plan(max_paths=1)
    assert [split["weight"] for split in plan["demands"][0]["splits"]] == [1]
    assert plan["objective"] == approx(route_ms(200))


@pytest.mark.parametrize("algorithm", ["convex", "subgradient"])
@pytest.mark.parametrize("change", [{"max_delay_ms": 2.1}, {"rate_bps": 2500 * MBPS, "max_delay_ms": None}])
def test_an_infeasible_problem_fails_with_the_diagnosis(here, algorithm, change):
    here.put_demands(DEMAND | change)
    job = here.job(algorithm=algorithm, apply=True)
    assert (job["status"], job["error"]["status"]) == ("failed", 409), job
    assert "'x'" in str(job["error"]["demands"])
    problem(here.apply(job["id"]), 404, "plan_not_found")
    assert here.get("/splits")["plan"] is None


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ({"algorithm": "simplex"}, "algorithm"),
        ({"max_paths": 0}, "max_paths"),
        ({"time_limit_s": 0}, "time_limit_s"),
        ({"step": 0.1}, "body"),
        ({"delay_model": {"kind": "md1"}}, "delay_model"),
        ({"delay_model": {"kind": "mm1", "mean_packet_bytes": 0}}, "delay_model.mean_packet_bytes"),
        ({"delay_model": {"kind": "quadratic", "coefficients": {"ab": 1}}}, "delay_model.coefficients"),
        (
            {"delay_model": {"kind": "quadratic", "coefficients": {"zz": 1}, "default_coefficient": 1}},
            "delay_model.coefficients",
        ),
    ],
)
def test_a_bad_request_queues_nothing(here, request_, field):
    assert problem(here.start(**request_), 422, "invalid_request")["errors"][0]["field"] == field
    assert everything(here.client, "/v1/jobs", network=here.url.rpartition("/")[2]) == []


def test_without_demands(here):
    here.put_demands()
    problem(here.start(), 409, "no_demands")
    problem(here.apply("latest"), 404, "plan_not_found")
    assert here.get("/splits").items() >= {"ok": True, "demands": [], "max_utilization": 0}.items()


def test_old_plans_make_room_but_not_the_one_in_force(here, monkeypatch):
    monkeypatch.setattr(plans, "PLANS_KEPT", 1)
    applied, dropped, newest = (here.plan(apply=apply)["id"] for apply in (True, False, False))
    assert [each["id"] for each in here.get("/rebalances")["items"]] == [applied, newest]
    problem(here.apply(dropped), 404, "plan_not_found")

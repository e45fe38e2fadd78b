"""The job that chooses the budgets of `priority` links.

Links have 1 Gbit/s, so a class with a budget of D holds ⌊(D·10⁹ − 12,000) / 120,000⌋ bursts of 15 kB.
"""

import json
from datetime import datetime

import pytest

from api_schemas import BudgetResult
from service.api.topology.examples import BUDGETS
from service.operations.topology import budgets
from tests.support.api import (
    assert_clean_audit,
    chain,
    create,
    finished,
    flow,
    link,
    ok,
    problem,
    result,
    topology,
)
from tests.support.commands import printed


def classed(*links, classes=({"budget_ms": 0.5},), **changes):
    built = (link(*ends, scheduler="priority", classes=list(classes), **changes) for ends in links)
    return topology(*built)


@pytest.fixture
def layout():
    return classed("ab")


def request(**changes):
    """After propagation and the node's delay, it has 5 ms."""
    return flow(
        **{"destination": "b", "rate_bps": 10**6, "burst_bytes": 15_000, "deadline_ms": 6.04} | changes
    )


def start(client, net, **body):
    return client.post(f"{net}/class-budgets", json={"classes": 1, "offered": 100} | body)


def choose(client, net, **body):
    return BudgetResult(**result(client, start(client, net, **body)))


def classes(client, net, name="ab"):
    return ok(client.get(f"{net}/links/{name}"))["classes"]


def fits(budget_ms):
    return int((budget_ms * 1e6 - 12_000) // 120_000)


def test_a_proposal_counts_truly_and_changes_nothing(client, net):
    before = ok(client.get(net))
    found = choose(client, net, sample=[request(), request(deadline_ms=1)])
    [speed] = found.budgets
    [budget] = speed.budgets_ms
    assert 4.4 < budget <= 5
    assert (found.before.admitted, found.after.admitted) == (fits(0.5), fits(budget))
    assert (found.sample, found.hopeless, found.after.alone, found.finished) == (2, 1, 1, True)
    assert (speed.capacity_bps, speed.links, found.applied, found.reason) == (10**9, 1, False, None)
    assert ok(client.get(net)) == before


def test_applied_budgets_admit_what_was_said(client, net):
    found = choose(client, net, sample=[request()], apply=True)
    assert found.applied
    assert found.revision == ok(client.get(f"{net}/audit"))["revision"]
    assert [each["budget_ms"] for each in classes(client, net)] == found.budgets[0].budgets_ms
    batch = {"flows": [request()] * 60, "mode": "as_many_as_fit"}
    assert ok(client.post(f"{net}/batches", json=batch), 201)["admitted"] == found.after.admitted

    again = choose(client, net, apply=True)
    assert (again.budgets, again.applied, again.after) == ([], False, again.before)
    assert "no worse" in again.reason


def test_overload_gives_up_a_tight_deadline_that_first_refusals_serves(client, net):
    sample = [request(deadline_ms=4.04), request()]
    early, late = (
        choose(client, net, sample=sample, measure=each) for each in ("first_refusals", "overload")
    )
    assert (early.after.alone, late.after.alone) == (2, 1)
    assert late.after.admitted > early.after.admitted


def test_the_flows_in_place_are_the_sample_and_are_handed_over(client):
    net = create(client, classed("ab", "bc"))
    old = ok(client.post(f"{net}/flows", json=request(id="f", destination="c", deadline_ms=12)), 201)
    example = BUDGETS["example"]["value"]
    assert choose(client, net, **example).moved == 1
    assert ok(client.get(f"{net}/flows/f"))["route_id"] == old["route_id"]

    found = choose(client, net, apply=True)
    new = ok(client.get(f"{net}/flows/f"))
    assert (found.applied, found.sample, found.moved, found.paused) == (True, 1, 1, 0)
    assert new["route_id"] != old["route_id"]
    assert old["delay_bound_ms"] < new["delay_bound_ms"] <= 12
    assert len(ok(client.get(f"{net}/links/bc/schedule"))["retiring"]) == 1
    assert_clean_audit(client, net, 1)


def test_flows_of_a_full_class_pause_while_their_old_packets_leave(client, net, stopped_clock):
    ok(client.post(f"{net}/batches", json={"flows": [request()] * fits(0.5)}), 201)
    found = choose(client, net, apply=True)
    pauses = [
        datetime.fromisoformat(each["usable_from"]) - datetime.fromisoformat(each["switch_by"])
        for each in ok(client.get(f"{net}/flows"))["items"]
    ]
    assert found.paused == len(pauses) == fits(0.5)
    assert found.longest_pause_ms == pytest.approx(max(pauses).total_seconds() * 1000, abs=0.002)


def test_a_tight_flow_in_place_keeps_a_class_that_the_sample_does_not_need(client, net):
    ok(client.post(f"{net}/flows", json=request(deadline_ms=1.64)), 201)
    found = choose(client, net, classes=2, sample=[request()], apply=True)
    assert found.applied
    assert found.budgets[0].budgets_ms[0] <= 0.6 < 4 < found.budgets[0].budgets_ms[1]
    assert_clean_audit(client, net, 1)


@pytest.mark.parametrize("protection", ["none", "link"])
def test_nothing_is_applied_if_a_flow_would_suffer(client, protection):
    """One class cannot hold both the large burst and the tight deadline."""
    layout = classed("ab", classes=[{"budget_ms": 0.5}, {"budget_ms": 20}])
    layout["links"] += [link("a", "b", id="own queues", delay_ms=5)] * (protection == "link")
    net = create(client, layout)
    ok(client.post(f"{net}/flows", json=request(id="tight", deadline_ms=1.64)), 201)
    large = request(id="large", burst_bytes=10**6, deadline_ms=30, protection=protection)
    ok(client.post(f"{net}/flows", json=large), 201)
    before = ok(client.get(net))
    found = choose(client, net, apply=True)
    assert (found.applied, found.moved, [each.id for each in found.harmed]) == (False, 0, ["large"])
    assert "'large'" in found.reason
    assert ("backup" in found.harmed[0].reason) == (protection == "link")
    assert ok(client.get(net)) == before


def test_buffers_and_other_schedulers_stay_and_each_speed_has_its_budgets(client):
    stated = [{"budget_ms": 0.2, "buffer_bytes": 200_000}, {"budget_ms": 0.3}, {"budget_ms": 0.4}]
    layout = classed("ab", "bc", classes=stated)
    layout["links"][1]["capacity_bps"] = 10**10
    layout["links"].append(link("c", "a"))
    net = create(client, layout)
    sample = [request(destination="c", deadline_ms=12, exclude_links=["ca"])]
    found = choose(client, net, classes=2, sample=sample, apply=True)
    assert [each.capacity_bps for each in found.budgets] == [10**9, 10**10]
    assert found.budgets[0].budgets_ms[1] > found.budgets[1].budgets_ms[1]
    assert [each["buffer_bytes"] for each in classes(client, net)] == [200_000, None]
    assert classes(client, net, "ca") == []
    assert "'ab' states buffers" in problem(start(client, net, classes=3), 422, "invalid_request")["detail"]


def test_a_link_that_changes_meanwhile_fails_the_job(client, net, monkeypatch):
    def interfere(*arguments, carry_out=budgets.carry_out, **options):
        ok(client.patch(f"{net}/links/ab", json={"capacity_bps": 10**8}))
        return carry_out(*arguments, **options)

    monkeypatch.setattr(budgets, "carry_out", interfere)
    assert (
        finished(client, start(client, net, sample=[request()], apply=True))["error"]["code"]
        == "network_changed"
    )
    assert classes(client, net)[0]["budget_ms"] == 0.5


def test_a_time_limit_leaves_the_first_guess(client, net):
    found = choose(client, net, sample=[request()], time_limit_s=1e-9)
    assert (found.finished, found.budgets[0].budgets_ms) == (False, [4.5])


@pytest.mark.parametrize(
    ("body", "field"),
    [
        *(({"classes": count}, "classes") for count in (0, 9, 1.5, True, None)),
        ({"sample": []}, "sample"),
        ({"sample": [request(), request(source="nowhere")]}, "sample[1].source"),
        ({"sample": [request(algorithm="tph")]}, "sample[0].algorithm"),
        ({"measure": "most"}, "measure"),
        ({"offered": 0}, "offered"),
    ],
)
def test_bad_requests_name_their_field(client, net, body, field):
    assert problem(start(client, net, **body), 422, "invalid_request")["errors"][0]["field"] == field


def test_there_must_be_something_to_tune_and_to_learn_from(client, net, url):
    problem(start(client, url), 404, "network_not_found")
    problem(start(client, create(client, chain()), sample=[flow()]), 409, "no_priority_links")
    problem(start(client, net), 409, "no_sample")
    job = finished(client, start(client, net, sample=[request(deadline_ms=1)]))
    assert job["error"]["code"] == "sample_unusable"


def test_the_command(run, tmp_path):
    run, file = printed(run), tmp_path / "sample.json"
    run("network load NET -", stdin=classed("ab", classes=[{"budget_ms": 0.5}, {"budget_ms": 20}]))
    assert "give a sample" in run("class-budgets --classes 1", expect=3)
    run("class-budgets --classes 9", expect=2)
    file.write_text(json.dumps([request()]))
    text = run(f"class-budgets --classes 1 --offered 100 --sample {file}")
    assert "before the tenth refusal: 4 before" in text
    assert "With --apply, 0 flows would move" in text

    flows = [request(deadline_ms=1.64), request(id="large", burst_bytes=10**6, deadline_ms=30)]
    run("batch -", stdin={"flows": flows})
    assert "Not applied: they would harm flow 'large'" in run("class-budgets --classes 1 --apply", expect=3)
    assert run("class-budgets --classes 3 --offered 100 --measure overload --apply --json")["applied"]

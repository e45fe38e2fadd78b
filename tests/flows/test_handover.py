"""When freed capacity may be used again, as the API tells it. `tests/simulation` sends the packets."""

import random
from datetime import datetime

import pytest

from tests.support.api import (
    SCHEDULERS,
    assert_clean_audit,
    create,
    everything,
    flow,
    link,
    ok,
    problem,
    service,
    topology,
)

M = 10**6
pytestmark = pytest.mark.usefixtures("stopped_clock")


def seconds(text):
    return text and datetime.fromisoformat(text).timestamp()


def slow(source, target, scheduler="wfq", **changes):
    return link(source, target, **{"capacity_bps": 10 * M, "delay_ms": 0, "scheduler": scheduler} | changes)


def call(name, rate=5 * M, burst=150_000, deadline=300, **changes):
    traffic = {"rate_bps": rate, "burst_bytes": burst, "deadline_ms": deadline}
    return flow(**{"id": name, "destination": "b", "slack": 0} | traffic | changes)


def admit(client, net, *traffic, **changes):
    return ok(client.post(f"{net}/flows", json=call(*traffic, **changes)), 201)


def schedule(client, net, name="ab"):
    return ok(client.get(f"{net}/links/{name}/schedule"))


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_twin_waits_for_the_old_queue_on_every_server(replicas, stopped_clock, scheduler):
    one, other = replicas
    net = create(one, topology(slow("a", "b", scheduler)))
    admit(one, net, "bystander", 5 * M, 1500, 30)
    first = admit(other, net, "first")
    assert first["usable_from"] is None
    ok(one.delete(f"{net}/flows/first"), 204)
    assert ok(other.get(f"{net}/links/ab"))["free_bps"] == 5 * M
    with service(one.app.state.settings.database_url) as restarted:
        trials = [ok(each.post(f"{net}/flows?dry_run=true", json=call("twin"))) for each in (one, restarted)]
    twin = admit(other, net, "twin")
    wait_ms = 1000 * (seconds(twin["usable_from"]) - stopped_clock.now)
    assert first["delay_bound_ms"] <= wait_ms < 350
    assert {each["usable_from"] for each in trials} == {twin["usable_from"]}

    (queue,) = schedule(one, net)["retiring"]
    assert (queue["flow"], queue["route_id"], queue["weight"]) == ("first", first["route_id"], 0.5)
    assert (queue["until"], queue["buffer_bytes"]) == (twin["usable_from"], first["hops"][0]["buffer_bytes"])
    released, admitted = everything(one, f"{net}/events")[-2:]
    assert [(each["link"], each["until"]) for each in released["retiring"]] == [("ab", queue["until"])]
    assert admitted["flow"]["usable_from"] == twin["usable_from"]
    stopped_clock.now += 0.35
    assert (schedule(other, net)["retiring"], schedule(other, net)["changes_at"]) == ([], None)


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_flow_that_needs_no_freed_capacity_waits_for_nothing(client, scheduler):
    net = create(client, topology(slow("a", "b", scheduler)))
    admit(client, net, "first")
    ok(client.delete(f"{net}/flows/first"), 204)
    assert admit(client, net, "second")["usable_from"] is None
    assert admit(client, net, "third")["usable_from"] is not None


def test_a_small_flow_passes_one_that_waits(client):
    net = create(client, topology(slow("a", "b")))
    admit(client, net, "first")
    ok(client.delete(f"{net}/flows/first"), 204)
    assert admit(client, net, "large", 6 * M)["usable_from"] is not None
    assert admit(client, net, "small", M, 1500)["usable_from"] is None


def test_a_drained_flow_keeps_its_old_queues_while_the_controller_switches(client, stopped_clock):
    net = create(
        client, topology(slow("a", "b"), slow("a", "b", id="spare", rate_cost=2), switch_time_ms=2500)
    )
    first = admit(client, net, "f")
    (move,) = ok(client.patch(f"{net}/links/ab", json={"status": "draining"}))["moves"]
    assert (move["usable_from"], seconds(move["switch_by"])) == (None, stopped_clock.now + 2.5)
    (queue,) = schedule(client, net)["retiring"]
    assert seconds(queue["until"]) - stopped_clock.now == pytest.approx(
        2.5 + first["delay_bound_ms"] / 1000, abs=1e-5
    )
    assert queue["route_id"] == first["route_id"] != move["route_id"]
    assert schedule(client, net)["best_effort_weight"] == 0.5


def test_a_flow_that_must_wait_for_its_new_path_stays_on_the_old_one(client):
    net = create(client, topology(slow("a", "b"), slow("a", "b", id="spare", rate_cost=2), switch_time_ms=10))
    admit(client, net, "f", 6 * M, 1500)
    admit(client, net, "leaver", 6 * M)
    ok(client.delete(f"{net}/flows/leaver"), 204)
    (move,) = ok(client.patch(f"{net}/links/ab", json={"status": "draining"}))["moves"]
    assert seconds(move["switch_by"]) == pytest.approx(seconds(move["usable_from"]) + 0.01, abs=1e-5)
    assert seconds(schedule(client, net)["retiring"][0]["until"]) > seconds(move["switch_by"])


def test_a_modified_flow_gets_new_queues_and_pauses_only_if_both_do_not_fit(client, stopped_clock):
    net = create(client, topology(slow("a", "b")))
    first = admit(client, net, "f")
    same = ok(client.put(f"{net}/flows/f", json=call("f", priority=1, max_hops=3)))
    assert (same["route_id"], schedule(client, net)["retiring"]) == (first["route_id"], [])
    small = ok(client.put(f"{net}/flows/f", json=call("f", M, 1500)))
    assert small["usable_from"] is None and small["route_id"] != first["route_id"]
    assert schedule(client, net)["retiring"][0]["buffer_bytes"] == first["hops"][0]["buffer_bytes"]
    stopped_clock.now += 2
    whole = ok(client.put(f"{net}/flows/f", json=call("f", 10 * M)))
    assert 0 < seconds(whole["usable_from"]) - seconds(whole["switch_by"]) < 0.03


def test_quanta_do_not_shrink_under_a_flow_and_start_anew_on_an_empty_link(replicas, stopped_clock):
    one, other = replicas
    net = create(one, topology(slow("a", "b", "drr", best_effort_queues=1)))
    alone = admit(one, net, "f", 2 * M, 1500, 115)
    admit(one, net, "slow", M // 10, 1500, 2000)
    met = ok(one.get(f"{net}/flows/f"))["delay_bound_ms"]
    ok(one.delete(f"{net}/flows/slow"), 204)
    stopped_clock.now += 10
    assert ok(other.get(f"{net}/flows/f"))["delay_bound_ms"] == met > 96
    assert schedule(other, net)["items"][0]["quantum_bytes"] == 30_000
    assert_clean_audit(other, net, 1)

    ok(one.delete(f"{net}/flows/f"), 204)
    again = admit(other, net, "again", 2 * M, 1500, 25)
    assert again["delay_bound_ms"] == alone["delay_bound_ms"]
    assert schedule(one, net)["retiring"][0]["quantum_bytes"] == 30_000
    assert schedule(one, net)["changes_at"] == again["usable_from"] is not None
    stopped_clock.now += 1
    assert schedule(one, net)["items"][0]["quantum_bytes"] == 1500


def test_a_flow_s_room_is_not_spent_twice_on_different_hops(client, stopped_clock):
    net = create(client, topology(slow("a", "b", "scfq"), slow("b", "c", "scfq")))
    admit(client, net, "f", M, 1500, 37.5, destination="c")  # 36.08 ms, and room for one more queue
    admit(client, net, "first", M, 1500)
    ok(client.delete(f"{net}/flows/first"), 204)
    stopped_clock.now += 10
    later = call("second", M, 1500, source="b", destination="c")
    problem(client.post(f"{net}/flows", json=later), 409, "would_break_flows")
    admit(client, net, "second", M, 1500)


@pytest.mark.parametrize(
    ("changes", "rate", "weight", "advice"),
    [
        ({"scheduler": "scfq"}, 9 * M, 0, "set the link's best_effort_queues"),
        ({"scheduler": "scfq", "best_effort_queues": 1}, 9 * M, 0.1, "smaller share"),
        ({"scheduler": "drr", "best_effort_queues": 1}, 8 * M, 0, "drr_kappa"),
        ({"scheduler": "drr", "best_effort_queues": 1}, 5 * M, 0.5, "smaller share"),
        ({}, 10 * M, 0, "reservable_bps"),
    ],
)
def test_best_effort_gets_only_a_share_that_the_bounds_count(client, changes, rate, weight, advice):
    net = create(client, topology(slow("a", "b", **changes)))
    admit(client, net, "f", rate)
    plan = schedule(client, net)
    assert plan["best_effort_weight"] == weight and advice in plan["best_effort_note"]


@pytest.mark.parametrize("seed", range(6))
def test_whole_quanta_give_each_flow_its_rate_however_full_the_link(client, seed):
    rng = random.Random(seed)
    net = create(client, topology(slow("a", "b", "drr", drr_kappa=rng.choice([1, 7, 100]))))
    for number in range(40):
        request = call(f"f{number}", rng.randrange(M // 2, 2 * M), 1500, 10_000)
        answer = client.post(f"{net}/flows", json=request)
        if answer.status_code == 409:
            if (most := answer.json()["best_rate_bps"]) > M // 20:
                admit(client, net, "last", most - rng.choice([0, 1000]), 1500, 10_000)
            break
    plan = schedule(client, net)
    quanta = [queue["quantum_bytes"] for queue in plan["items"]]
    assert all(each % 1 == 0 and each >= plan["least_quantum_bytes"] for each in quanta)
    assert all(q["quantum_bytes"] * 10 * M >= q["rate_bps"] * sum(quanta) for q in plan["items"])
    assert sum(queue["rate_bps"] for queue in plan["items"]) > 9 * M


def test_rates_that_round_exactly_can_fill_a_drr_link(client):
    net = create(client, topology(slow("a", "b", "drr")))
    admit(client, net, "large", 6 * M)
    admit(client, net, "small", 4 * M, 1500)
    assert [queue["quantum_bytes"] for queue in schedule(client, net)["items"]] == [2250, 1500]


@pytest.mark.parametrize(
    ("scheduler", "own"), [("wfq", True), ("scfq", True), ("qfq", False), ("drr", False)]
)
def test_small_packets_are_charged_as_small(client, scheduler, own):
    net = create(client, topology(link("a", "b", scheduler=scheduler)))
    voice = call("voice", 64_000, 200, 5_000)
    full, small = (
        ok(client.post(f"{net}/paths", json=voice | size)) for size in ({}, {"max_packet_bytes": 200})
    )
    saved_ms = full["delay_bound_ms"] - small["delay_bound_ms"]
    assert saved_ms == pytest.approx(1300 * 8 / 64 if own else 0)
    assert "no packet over 200 bytes conforms" in full["warnings"][0] and small["warnings"] == []
    problem(client.post(f"{net}/paths", json=voice | {"max_packet_bytes": 1501}), 422, "invalid_request")


def test_a_peak_bucket_is_one_of_the_flow_s_packets_deep(client, net):
    voice = flow(burst_bytes=200, max_packet_bytes=200, peak_rate_bps=10 * M)
    assert ok(client.post(f"{net}/flows", json=voice), 201)["delay_bound_ms"] == pytest.approx(2.584)
    assert "no packet conforms" in ok(client.post(f"{net}/paths", json=flow(burst_bytes=0)))["warnings"][0]


def test_an_import_keeps_the_switch_time(client):
    net = create(client, topology(slow("a", "b"), switch_time_ms=5000))
    ok(client.post(f"{net}/import", content="source,target,capacity (Gbit/s),delay (ms)\na,b,1,1\nb,a,1,1\n"))
    assert ok(client.get(net))["switch_time_ms"] == 5000

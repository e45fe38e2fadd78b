"""Flows on `priority` links, as the API and the CLI show them."""

import pytest

from tests.support.api import assert_clean_audit, chain, create, flow, link, ok, problem, topology

pytestmark = pytest.mark.usefixtures("stopped_clock")

CLASSES = [{"budget_ms": 0.5, "buffer_bytes": None}, {"budget_ms": 4.0, "buffer_bytes": 400_000}]
PRIORITY = {"scheduler": "priority", "classes": CLASSES}


@pytest.fixture
def one(replicas):
    return replicas[0]


def classes_of(answer, hops="hops"):
    return [hop["traffic_class"] for hop in answer[hops]]


def admit(client, net, **changes):
    return ok(client.post(f"{net}/flows", json=flow(**changes)), 201)


def test_a_flow_takes_the_lowest_classes_that_meet_its_deadline(replicas):
    one, other = replicas
    net = create(one, chain(**PRIORITY))
    for name, deadline, classes, bound in (
        ("a", 11, [1, 1], 10.08),
        ("b", 7, [0, 1], 6.58),
        ("c", 4, [0, 0], 3.08),
    ):
        answer = admit(one, net, id=name, deadline_ms=deadline)
        assert (sorted(classes_of(answer)), answer["delay_bound_ms"]) == (classes, pytest.approx(bound))
        assert answer["optimal"] and [hop["rate_bps"] for hop in answer["hops"]] == [10**7] * 2
        assert ok(other.get(f"{net}/flows/{name}")) == answer
    refusal = problem(one.post(f"{net}/paths", json=flow(deadline_ms=3)), 409, "deadline_too_tight")
    assert refusal["best_delay_ms"] == 3.08
    assert_clean_audit(other, net, 3)


def test_one_class_from_end_to_end(one):
    net = create(one, chain(**PRIORITY) | {"class_per_hop": False})
    assert classes_of(admit(one, net, deadline_ms=7)) == [0, 0]


def test_a_network_that_comes_to_need_one_class_moves_the_flows_that_have_two(one):
    net = create(one, chain(**PRIORITY))
    assert sorted(classes_of(admit(one, net, id="f", deadline_ms=7))) == [0, 1]
    ok(one.put(net, json=chain(**PRIORITY) | {"class_per_hop": False}))
    assert classes_of(ok(one.get(f"{net}/flows/f"))) == [0, 0]


def test_the_schedule_has_each_class_and_each_flows_grown_burst(one):
    net = create(one, chain(**PRIORITY))
    admit(one, net, id="f", burst_bytes=10_000)
    schedule = ok(one.get(f"{net}/links/bc/schedule"))
    grown = 10_000 + 10**7 * 4080 // 8_000_000  # the budget before, and two nodes
    [member] = schedule["items"]
    assert (member["traffic_class"], member["rate_bps"], member["burst_bytes"]) == (1, 10**7, grown)
    high, low = schedule["classes"]
    assert (high["flows"], high["worst_ms"], high["buffer_bytes"]) == (0, None, 62_500 + 1500)
    assert (low["budget_ms"], low["flows"], low["burst_bytes"], low["buffer_bytes"]) == (4, 1, grown, 400_000)
    assert low["worst_ms"] == pytest.approx(0.064)  # two packets, and what the node may have held back


def test_a_link_without_classes_gets_some_for_its_speed(one):
    net = create(
        one,
        topology(
            link("a", "b", scheduler="priority"), link("b", "c", scheduler="priority", capacity_bps=10**7)
        ),
    )
    fast, slow = (ok(one.get(f"{net}/links/{name}"))["classes"] for name in ("ab", "bc"))
    assert len(fast) == len(slow) == 4 and fast[0]["budget_ms"] < slow[0]["budget_ms"]


def test_a_full_class_names_its_flows_and_a_higher_priority_displaces_them(one):
    net = create(one, chain(**PRIORITY))
    big = {"burst_bytes": 40_000, "deadline_ms": 4}
    admit(one, net, id="first", **big)
    refusal = problem(one.post(f"{net}/flows", json=flow(**big)), 409, "would_break_flows")
    assert refusal["flows"] == ["first"] and "class 0 of link 'ab'" in refusal["detail"]
    assert refusal["best_delay_ms"] == 6.58
    urgent = admit(one, net, priority=0, preempt=True, **big)
    assert [move["id"] for move in urgent["preempted"]] == ["first"]
    assert urgent["usable_from"]  # the other's packets are still on their way
    [retiring] = ok(one.get(f"{net}/links/ab/schedule"))["retiring"]
    assert (retiring["flow"], retiring["traffic_class"]) == ("first", 0)


def test_a_protected_flow_switches_to_its_backup_in_its_classes(one):
    net = create(one, topology(*(link(*ends, **PRIORITY) for ends in ("ac", "ab", "bc"))))
    before = admit(one, net, id="f", deadline_ms=5, protection="link")
    assert (classes_of(before), classes_of(before, "backup_hops")) == ([0], [0, 0])
    ok(one.patch(f"{net}/links/ac", json={"status": "down"}))
    assert ok(one.get(f"{net}/flows/f"))["hops"] == before["backup_hops"]
    assert_clean_audit(one, net, 1)


@pytest.mark.parametrize(
    ("change", "classes"),
    [
        ({"classes": [{"budget_ms": 0.5}, {"budget_ms": 3}]}, [1, 1]),
        ({"classes": [{"budget_ms": 0.5}, {"budget_ms": 40}]}, [0, 1]),
        ({"classes": [{"budget_ms": 0.5}]}, [0, 1]),
        ({"classes": [{"budget_ms": 0.5}, {"budget_ms": 4, "buffer_bytes": 2000}]}, [0, 1]),
        ({"scheduler": "wfq"}, [None, 1]),
    ],
)
def test_a_change_of_classes_keeps_the_promise(replicas, change, classes):
    one, other = replicas
    net = create(one, chain(**PRIORITY))
    admit(one, net, id="f", deadline_ms=11)
    ok(one.patch(f"{net}/links/ab", json=change))
    after = ok(other.get(f"{net}/flows/f"))
    assert (after["status"], classes_of(after)) == ("active", classes) and after["delay_bound_ms"] <= 11
    assert_clean_audit(other, net, 1)


@pytest.mark.parametrize("algorithm", ["era", "misocp"])
def test_a_method_for_rates_is_refused_and_the_flows_that_it_placed_live_on(one, algorithm):
    net = create(one, chain())
    admit(one, net, id="f", algorithm=algorithm, time_budget_ms=60_000)
    ok(one.patch(f"{net}/links/ab", json=PRIORITY))
    assert classes_of(ok(one.get(f"{net}/flows/f"))) == [1, None]
    refusal = problem(one.post(f"{net}/paths", json=flow(algorithm=algorithm)), 422, "invalid_request")
    assert "use 'exact'" in refusal["detail"]


def test_a_peak_rate_that_cannot_help_is_told_so(one):
    net = create(one, chain(**PRIORITY))
    [warning] = admit(one, net, peak_rate_bps=10**8)["warnings"]
    assert "peak_rate_bps" in warning


def test_the_cli_sets_and_shows_classes(run, http, name):
    http.put(f"/v1/networks/{name}", json=chain()).raise_for_status()
    run("link set ab --scheduler priority --class 500us --class 4ms/400kB")
    assert http.get(f"/v1/networks/{name}/links/ab").json()["classes"] == CLASSES
    assert "4 ms/400 kB" in run("link show ab").output
    assert "Class" in run("flow reserve a c --id f --rate 10Mbps --burst 3kB --deadline 50ms").output
    rows = [line.split() for line in run("link schedule ab").output.splitlines()]
    assert rows[-1][0] == "f" and rows[-1][2:] == ["1", "10000000", "3050"]
    assert "--class: " in run("link set ab --class 4ms/400KB", expect=2).output

"""Directed cases on class queues. Most run on the service as it is, and then on a model that is wrong.

Links have 10 Mbit/s and no delay, so a whole packet takes 1.2 ms. A flow is (bit/s, bytes, deadline in ms).
"""

import json
from copy import copy
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import pytest

from api_schemas import LinkPatch, ProblemError
from service.api.topology import convert
from service.model import classes
from service.solvers.repair import Planner
from tests.simulation.packets.lab import Lab
from tests.support.api import link

CASES = json.loads((Path(__file__).parents[2] / "cases" / "classes.json").read_text())["cases"]
CASES = [case for case in CASES if "flows" in case and case["mode"] != "ats"]


@pytest.fixture(params=["as told", "wrongly"])
def wrongly(request):
    return request.param == "wrongly"


def classed(ends, *budgets_ms, **settings):
    queues = [{"budget_ms": budget} for budget in budgets_ms]
    return link(
        *ends, **{"capacity_bps": 10**7, "delay_ms": 0, "scheduler": "priority", "classes": queues} | settings
    )


def layout(*links):
    names = sorted({each[end] for each in links for end in ("source", "target")})
    return {
        "nodes": [{"id": name, "delay_ms": 0} for name in names],
        "links": list(links),
        "switch_time_ms": 1,
    }


def lift_limits(answers):
    """So that the harm shows as lateness, and not as loss."""
    for schedule in answers.schedules.values():
        for each in schedule.classes:
            each.buffer_bytes = 10**9
        for each in (*schedule.items, *schedule.retiring):
            each.burst_bytes = 10**9


def start_at_once(answers):
    lift_limits(answers)
    for flow in answers.flows:
        flow.usable_from = None


def check(lab, wrongly, flow, harm="late"):
    if wrongly:
        assert lab.total(harm, flow)
    else:
        assert lab.faults() == []
        assert lab.total("packets", flow)


def tighten(lab, *links):
    """Lower each link's one budget to the least that the model says its flows need."""
    for name in links:
        [only] = lab.client.links.schedule(lab.name, name).classes
        patch = LinkPatch(classes=[{"budget_ms": only.worst_ms * (1 + 1e-9)}])
        with mock.patch.object(Planner, "_same_shares", return_value=True):  # no packet has been sent yet
            assert lab.client.links.patch(lab.name, name, patch).moves == []
    lab.program()


def churn(lab, name, request, times):
    """Each twin sends its burst, and is torn down at once."""
    for _ in range(times):
        lab.admit(name, *request)
        lab.run(lab.network.sources[name].start + 1e-5)
        lab.tear_down(name)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_worst_delays_are_those_of_the_case(server, name, case):
    budgets = sorted(case["least_budget_us"].items())
    links = [
        classed(
            (str(each["source"]), str(each["target"])),
            *(us / 1e3 for key, us in budgets if key.startswith(f"{each['id']}/")),
            capacity_bps=each["capacity_bps"],
            scheduler=each["scheduler"],
        )
        for each in case["links"]
    ]
    lab, bounds = Lab(server, name, layout(*links)), case["delay_bound_us"]["by_formula"]
    for number, (each, bound) in enumerate(zip(case["flows"], bounds, strict=True)):
        ends = {
            "source": links[each["hops"][0][0]]["source"],
            "destination": links[each["hops"][-1][0]]["target"],
        }
        lab.admit(f"f{number}", each["rate_bps"], each["burst_bits"] // 8, bound / 1e3, slack=0, **ends)
    assert lab.finish(after=0.01).faults() == []
    worst = [route.worst_delay * 1e6 for route in lab.network.routes]
    if all(each["scheduler"] == "priority" for each in links):
        assert worst == pytest.approx(case["simulated_worst_us"])
    else:  # the case's `wfq` gives best effort no share
        assert case["simulated_worst_us"][0] < worst[0] < bounds[0]


def test_a_pile_up_that_spills_into_a_slower_link_is_counted(server, name, wrongly, monkeypatch):
    """A steady flow waits 40 ms behind a burst, and then reaches the next link all at once."""
    if wrongly:
        monkeypatch.setattr(classes, "jitters", lambda topology, request, held: [(0, 0)] * len(held.links))
    links = classed("ab", 41, capacity_bps=10**8), classed("bc", 50)
    lab = Lab(server, name, layout(*links), **{"tamper": lift_limits} if wrongly else {})
    lab.admit("burst", 1e5, 500_000, 41)
    lab.admit("steady", 5e6, 1500, 100, destination="c")
    lab.admit("bystander", 1e5, 1500, 50, source="b", destination="c")
    tighten(lab, "bc")
    bystander = lab.network.sources["bystander"]
    bystander.burst_at(0.0425)
    check(lab.finish(after=0.2), wrongly, "bystander", "over_bound")
    assert bystander.route.worst_over_bound > (4 if wrongly else 0.9)


def test_each_input_can_bring_a_whole_packet_at_once(server, name, wrongly, monkeypatch):
    """Three slow inputs cannot fill a fast link, but their packets can end in the same instant."""

    def of_a_fluid(topology, *rest, work=classes.shaped_work):
        fluid = copy(topology)
        fluid.mtu = 0
        return topology.mtu + work(fluid, *rest)

    if wrongly:
        monkeypatch.setattr(classes, "shaped_work", of_a_fluid)
        monkeypatch.setattr(convert, "shaped_work", of_a_fluid)
    links = *(classed(source + "a", 3.6) for source in "xyz"), classed("ab", 2, capacity_bps=10**8)
    lab = Lab(server, name, layout(*links), **{"tamper": lift_limits} if wrongly else {})
    for source in "xyz":
        lab.admit(source, 1e6, 3000, 10, source=source)
    tighten(lab, "ab")
    check(lab.finish(after=0.1), wrongly, None, "over_bound")
    assert max(route.worst_over_bound for route in lab.network.routes) > 0.999


def test_a_shallow_buffer_that_is_filled_drops_nothing(server, name, wrongly):
    def take_three_packets_off(answers):
        answers.schedules["ab"].classes[1].buffer_bytes -= 4500

    shallow = [{"budget_ms": 30}, {"budget_ms": 100, "buffer_bytes": 30_000}]
    lab = Lab(
        server,
        name,
        layout(classed("ab", classes=shallow)),
        **{"tamper": take_three_packets_off} if wrongly else {},
    )
    lab.admit("high", 1e6, 30_000, 30)
    lab.admit("low", 4.5e6, 12_000, 100)
    with pytest.raises(ProblemError):
        lab.admit("more", 1e5, 6000, 100)
    check(lab.finish(after=0.2), wrongly, "low", "dropped")


def test_a_source_that_exceeds_its_bucket_harms_only_itself(server, name):
    def send_more(answers):
        for flow in answers.flows:
            flow.burst_bytes *= 10 if flow.id == "greedy" else 1

    lab = Lab(server, name, layout(classed("ab", 25.2)), tamper=send_more)
    lab.admit("greedy", 1e6, 15_000, 25.2)
    lab.admit("bystander", 1e6, 15_000, 25.2)
    assert [key[0] for key, _ in lab.finish(after=0.2).faults()] == ["greedy"]


def test_twins_that_come_and_go_in_a_full_class_make_no_one_late(server, name, wrongly):
    lab = Lab(server, name, layout(classed("ab", 37.2)), **{"tamper": start_at_once} if wrongly else {})
    lab.admit("bystander", 8e6, 15_000, 37.2)
    churn(lab, "twin", (1e5, 30_000, 37.2), 6)
    check(lab.finish(after=0.1), wrongly, "bystander")


def test_a_twin_waits_until_the_burst_before_it_is_worked_off(server, name, wrongly):
    """On a link that is nearly full, the backlog outlasts the flow that made it by far."""

    def wait_one_bound(answers):
        lift_limits(answers)
        for flow in answers.flows:
            flow.usable_from = flow.usable_from and datetime.fromtimestamp(server.now + 0.038, UTC)

    lab = Lab(server, name, layout(classed("ab", 37.2)), **{"tamper": wait_one_bound} if wrongly else {})
    lab.admit("bystander", 9.5e6, 15_000, 37.2)
    churn(lab, "twin", (5e5, 30_000, 37.2), 3)
    check(lab.finish(after=0.1), wrongly, "bystander")


def test_twins_that_come_and_go_above_a_full_class_make_no_one_late(server, name):
    """The spare rate cannot work their bursts off: the lower class's own burst is using it."""
    lab = Lab(server, name, layout(classed("ab", 5, 200)))
    lab.admit("bystander", 1e5, 240_000, 200)
    churn(lab, "twin", (1e5, 4500, 5), 8)
    check(lab.finish(after=0.1), False, "bystander")


def test_a_burst_waits_for_the_lower_class_that_a_fast_flow_has_held_up(server, name):
    lab = Lab(server, name, layout(classed("ab", 50, 200)))
    lab.admit("bystander", 1e5, 150_000, 200)
    lab.admit("fast", 3.8e6, 1500, 50)
    lab.run(0.1)
    lab.tear_down("fast")
    lab.admit("bursty", 1e5, 60_000, 50)
    check(lab.finish(after=0.5), False, "bystander")


def two_links(server, name, *budgets_ms, **settings):
    """Flows take `ab` while they can, and may stay on it for 200 ms after a move."""
    links = classed("ab", *budgets_ms, **settings), classed("ab", 30, id="spare", rate_cost=9)
    return Lab(server, name, layout(*links) | {"switch_time_ms": 200})


def test_a_flow_that_a_raised_budget_moves_is_on_time_until_it_has_left(server, name):
    lab = two_links(server, name, 30)
    lab.admit("moved", 1e6, 15_000, 30)
    lab.client.links.patch(lab.name, "ab", LinkPatch(classes=[{"budget_ms": 100}]))
    lab.admit("newcomer", 1e6, 120_000, 100)
    check(lab.finish(after=0.5), False, "moved")


@pytest.mark.parametrize(
    ("scheduler", "budgets", "change"),
    [
        ("priority", [30], {"classes": [{"budget_ms": 5}]}),
        ("priority", [5, 30], {"classes": [{"budget_ms": 5}]}),
        ("wfq", [5], {"scheduler": "priority"}),
    ],
    ids=["a lower budget", "a class less", "a new scheduler"],
)
def test_a_flow_that_no_longer_fits_keeps_a_class_and_its_buffer_until_it_has_left(
    server, name, scheduler, budgets, change
):
    lab = two_links(server, name, *budgets, scheduler=scheduler)
    lab.admit("moved", 1e6, 30_000, 30)
    lab.client.links.patch(lab.name, "ab", LinkPatch(**change))
    lab.program()
    assert lab.finish(after=0.5).faults() == []
    assert [bool(route.packets) for route in lab.network.routes] == [True, True]


@pytest.fixture
def fast_into_slow(server, name, wrongly, monkeypatch):
    """Wrongly, a flow that stays in its classes takes their new budgets at once, with no handover."""
    if wrongly:
        monkeypatch.setattr(Planner, "_same_shares", lambda *_: True)

    def build(budget_ms):
        links = classed("ab", budget_ms, capacity_bps=10**8), classed("bc", 50), classed("bc", 50, id="spare")
        return Lab(
            server,
            name,
            layout(*links) | {"switch_time_ms": 100},
            **{"tamper": lift_limits} if wrongly else {},
        )

    return build


def test_a_budget_that_falls_over_a_leaving_burst_hides_no_pile_up(fast_into_slow, wrongly):
    lab, last_hop = fast_into_slow(41), {"destination": "c", "exclude_links": ["spare"]}
    lab.admit("leaving", 1e5, 500_000, 41)
    lab.admit("steady", 5e6, 1500, 100, **last_hop)
    lab.run(0.001)
    lab.tear_down("leaving")
    lab.client.links.patch(lab.name, "ab", LinkPatch(classes=[{"budget_ms": 1}]))
    lab.admit("bystander", 1e5, 58_500, 50, source="b", **last_hop)
    lab.network.sources["bystander"].burst_at(0.0425)
    check(lab.finish(after=2), wrongly, "bystander")


def test_a_budget_that_rises_piles_nothing_onto_a_leaving_burst(fast_into_slow, wrongly):
    lab, last_hop = fast_into_slow(1), {"destination": "c", "exclude_links": ["spare"]}
    lab.admit("steady", 5e6, 1500, 100, **last_hop)
    leaving = lab.admit("leaving", 1e5, 58_500, 50, source="b", **last_hop)
    lab.network.sources["leaving"].burst_at(0.1)
    lab.client.flows.modify(lab.name, "leaving", leaving.as_request(exclude_links=["bc"]))
    lab.client.links.patch(lab.name, "ab", LinkPatch(classes=[{"budget_ms": 41}]))
    lab.program()
    lab.run(0.0575)  # so that the pile-up meets the last burst on the old path
    lab.admit("burst", 1e5, 500_000, 41)
    check(lab.finish(after=2), wrongly, "leaving")

"""Small cases that the delay formulas alone get wrong. Each runs as the API says, and then wrongly.

Links have 10 Mbit/s and no delay. A flow is (bit/s, burst in bytes, deadline in ms).
"""

import pytest

from api_schemas import LinkPatch
from service.simulation.packets.engine import BestEffort
from service.simulation.packets.schedulers import Wfq
from tests.simulation.packets.lab import Lab, request_for
from tests.support.api import SCHEDULERS, link


@pytest.fixture(params=["as told", "wrongly"])
def wrongly(request):
    return request.param == "wrongly"


@pytest.fixture
def build(server, name, wrongly):
    def build(scheduler, mistake=None, links=("ab",), **settings):
        settings |= {"capacity_bps": 10**7, "delay_ms": 0, "scheduler": scheduler}
        layout = {
            "nodes": [{"id": node, "delay_ms": 0} for node in "abc"],
            "links": [link(*each[:2], id=each, **settings) for each in links],
            "switch_time_ms": 10,
        }
        return Lab(server, name, layout, **({"tamper": mistake} if wrongly and mistake else {}))

    return build


def check(lab, wrongly, flow, harm="late"):
    if wrongly:
        assert lab.total(harm, flow)
    else:
        assert lab.faults() == []
        assert all(route.packets for route in lab.network.routes)


def lift_buffers(answers):
    """So that the harm shows as lateness, and not as loss."""
    for schedule in answers.schedules.values():
        for queue in schedule.items:
            queue.buffer_bytes = 10**9


def start_at_once(answers):
    lift_buffers(answers)
    for flow in answers.flows:
        flow.usable_from = None


def forget_retiring(answers):
    for schedule in answers.schedules.values():
        schedule.retiring = []


@pytest.mark.parametrize("scheduler", ["scfq", "drr"])
def test_best_effort_gets_no_queue_that_the_bounds_do_not_count(build, wrongly, scheduler):
    def offer_the_rest(answers):
        for schedule in answers.schedules.values():
            schedule.best_effort_weight, schedule.best_effort_quantum_bytes = 0.1, 1500

    lab = build(scheduler, offer_the_rest, links=("ab", "bc"))
    lab.admit("f", 9e6, 1500, 4.7, destination="c")
    check(lab.finish(after=0.5), wrongly, "f")


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_twin_waits_for_the_full_queue_of_a_flow_that_was_torn_down(build, wrongly, scheduler):
    lab = build(scheduler, start_at_once)
    lab.admit("bystander", 5e6, 1500, 20 if scheduler == "qfq" else 10, slack=0)
    lab.admit("first", 5e6, 150_000, 270, slack=0)
    lab.run(0.01)
    lab.tear_down("first")
    lab.admit("twin", 5e6, 150_000, 270, slack=0)
    check(lab.finish(after=1), wrongly, "bystander")


def test_a_slow_flow_that_comes_and_goes_on_drr_makes_no_one_late(build, wrongly):
    def follow_the_flows_of_the_moment(answers):
        lift_buffers(answers)
        schedule = answers.schedules["ab"]
        rates = [queue.rate_bps for queue in schedule.items]
        for queue in schedule.items:
            queue.quantum_bytes = 1500 * queue.rate_bps / min(rates)
        schedule.best_effort_quantum_bytes = 1500 * (10**7 - sum(rates)) / min(rates, default=10**7)

    lab = build("drr", follow_the_flows_of_the_moment, best_effort_queues=1)
    lab.network.ports["ab"].load(BestEffort("always"))
    lab.admit("bystander", 2e6, 1500, 115, slack=0)
    for turn in range(12):  # each meets another point of the round
        lab.admit("slow", 1e5, 1500, 2000, slack=0)
        lab.run(lab.now + 0.33)
        lab.tear_down("slow")
        lab.run(lab.now + 0.13 + 0.0007 * turn)
    check(lab.finish(after=0.5), wrongly, "bystander")


def test_packets_sent_before_a_modification_keep_their_rate_and_buffer(build, wrongly):
    def resize_the_old_queue(answers):
        schedule = answers.schedules["ab"]
        for old in schedule.retiring:
            old.quantum_bytes, old.buffer_bytes = 1500, schedule.items[0].buffer_bytes
            schedule.best_effort_quantum_bytes = 9 * 1500

    lab = build("drr", resize_the_old_queue, best_effort_queues=1)
    lab.admit("f", 5e6, 150_000, 250, slack=0)
    lab.run(0.01)
    lab.client.flows.modify(lab.name, "f", request_for(1e6, 1500, 250))
    lab.program()
    check(lab.finish(after=1.5), wrongly, "f", "dropped")


def test_a_drained_link_keeps_the_queue_until_it_is_empty(build, wrongly):
    lab = build("wfq", forget_retiring, links=("ab", "ab2"))
    flow = lab.admit("f", 5e6, 150_000, 250)
    lab.run(0.001)
    lab.client.links.patch(lab.name, flow.hops[0].link, LinkPatch(status="draining"))
    lab.program()
    assert len(lab.network.routes) == 2
    check(lab.finish(after=0.5), wrongly, "f", "dropped")


def test_whole_byte_quanta_favour_no_flow(build, wrongly):
    def round_down(answers):
        lift_buffers(answers)
        schedule = answers.schedules["ab"]
        for queue in schedule.items:
            queue.quantum_bytes = 15 * queue.rate_bps // 10**6
        schedule.best_effort_quantum_bytes = 120

    lab = build("drr", round_down, best_effort_queues=1, drr_kappa=100)
    lab.network.ports["ab"].load(BestEffort("always"))
    lab.admit("round", 1_000_000, 1500, 40, slack=0)
    lab.admit("odd", 1_030_000, 1500, 40, slack=0)
    check(lab.finish(after=3), wrongly, "odd")


def test_best_effort_gets_no_quantum_that_a_device_would_raise(build, wrongly):
    def offer_the_rest(answers):
        answers.schedules["ab"].best_effort_quantum_bytes = 375

    lab = build("drr", offer_the_rest, best_effort_queues=1)
    lab.admit("f", 8e6, 3000, 20)
    check(lab.finish(after=0.5), wrongly, "f", "dropped")


def test_sizes_are_those_on_the_wire(build, wrongly):
    lab = build("wfq")
    port, framing = lab.network.ports["ab"], 20
    port.uncounted_bytes = framing if wrongly else 0
    lab.admit("f", 5e6, 3000, 20)
    port.load(BestEffort("always", 64 + framing - port.uncounted_bytes, backlog=2000))
    check(lab.finish(after=0.5), wrongly, "f", "over_bound")


def test_best_effort_must_not_run_ahead_on_wfq(build, wrongly, monkeypatch):
    """Under plain PGPS it uses up half of the small flows' wait, and then a newcomer gets its share."""
    monkeypatch.setattr(Wfq, "holds_back_best_effort", not wrongly)
    lab = build("wfq")
    for number in range(20):
        lab.admit(f"small{number}", 250_000, 1500, 100, max_packet_bytes=1500)
    for source in lab.network.sources.values():
        source.burst_at(1)
    lab.run(1.022)
    lab.admit("newcomer", 5e6, 30_000, 100)
    lab.finish(after=0.3)
    worst = max(route.worst_delay for route in lab.network.routes if route.key[0] != "newcomer")
    assert (worst > 0.048 + 0.0012) == wrongly, worst  # L/r + L/w, the latency that the bounds count


@pytest.mark.parametrize("scheduler", SCHEDULERS)
def test_a_weakened_weight_gives_late_packets(build, wrongly, scheduler):
    def weaken(answers):
        for queue in answers.schedules["ab"].items:
            queue.weight *= 0.7
        if scheduler == "drr":
            schedule = answers.schedules["ab"]
            schedule.best_effort_quantum_bytes = (schedule.best_effort_quantum_bytes or 0) / 0.7

    lab = build(scheduler, weaken, best_effort_queues=1)
    lab.admit("f", 2e6, 60_000, 250, slack=0)
    check(lab.finish(after=0.5), wrongly, "f")

"""Real packets through Linux routers that real agents program, in network namespaces of their own."""

import os
import time
from contextlib import ExitStack

import pytest

from service.agent.kernel import Kernel
from service.formats.linux.installed import HANDLE, Installed, path_key
from service.lab import experiment
from service.lab.namespaces import why_unavailable
from service.lab.routers import Routers
from service.lab.traffic import MTU, Delays, running
from tests.support.commands import cli

pytestmark = pytest.mark.routers


@pytest.fixture(scope="module", autouse=True)
def _namespaces():
    if reason := why_unavailable():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture
def scheduler():
    return "drr"


@pytest.fixture
def routers(server_url, scheduler):
    with ExitStack() as stack:
        yield Routers(stack, server_url, scheduler)


def agent(routers, name, *options, expect=0):
    with routers.namespaces[name].entered():
        return cli("agent", name, "-n", routers.network, "--url", routers.url, *options, expect=expect)


@pytest.mark.parametrize("scheduler", ["drr", "priority"])
def test_a_reserved_flow_is_on_time_around_a_failure_and_its_twin_is_late(routers):
    result = experiment.measure(routers, 2)
    for (flow, start, end), way in ((result.before, ["ab", "bd"]), (result.after, ["ac", "cd"])):
        mine, twin = (Delays.of(packets, start, end) for packets in (result.reserved, result.twin))
        assert [hop.link for hop in flow.hops] == way
        assert mine.sent >= 30
        assert experiment.on_time(mine, flow.delay_bound_ms), mine
        assert twin.sent - twin.lost >= 3
        assert twin.median > flow.delay_bound_ms, twin
    assert 0 < result.reroute_ms < 1000 * (result.after.end - result.failed_at)

    # The greedy flow gets its rate, and the second's worth that an nftables limit adds to its burst.
    sent = [packet for packet in result.greedy if packet.sent < result.failed_at]
    arrived = Delays.of(sent, 0, result.failed_at)
    allowed = experiment.GREEDY_RATE / 8 / (MTU - 38) * (sent[-1].sent - sent[0].sent + 1.2)
    assert 0 < arrived.sent - arrived.lost <= allowed
    assert "Warning" not in routers.agents_log()
    assert "Refused" not in routers.agents_log()


def test_a_flow_that_gets_less_than_its_rate_is_late_until_the_agent_has_mended_that(routers):
    stream = experiment.reserve(routers)
    agent(routers, "b", "-i", "to-d", "--once")
    agent(routers, "a", "-i", "to-b", "--once")
    flow = routers.when_programmed("reserved")
    (queue,) = routers.installed("a").queue_numbers("to-b").values()
    starved = f"rate 8bit ceil {experiment.RATE // 8}bit burst 1 cburst 1600 quantum {MTU}"
    routers.namespaces["a"].run("tc", f"class change dev to-b classid {HANDLE}:{queue:x} htb {starved}")
    with running([stream, *routers.floods()[:2]]):
        time.sleep(3)
        mended = time.time()
        agent(routers, "a", "-i", "to-b", "--once")
        time.sleep(1)
        start = time.time()
        time.sleep(1.5)
    time.sleep(1)
    late, on_time = Delays.of(stream.packets(), 0, mended), Delays.of(stream.packets(), start, time.time())
    assert late.sent - late.lost >= 10
    assert late.median > flow.delay_bound_ms, late
    assert experiment.on_time(on_time, flow.delay_bound_ms), on_time


def test_the_agent_is_idempotent_keeps_to_its_interfaces_and_catches_up(routers):
    def everything():
        with routers.namespaces["a"].entered():
            listings = ("nft list ruleset", "ip rule", "ip -4 route show table all", "tc class show dev to-b")
            return [Kernel().call(each.split()) for each in listings]

    experiment.reserve(routers)
    routers.namespaces["a"].run("tc", "qdisc add dev to-c root handle 5: pfifo limit 7")
    untouched = everything()
    assert "tc qdisc replace dev to-b root" in agent(routers, "a", "-i", "to-b", "--dry-run").stdout
    assert "no interface" in agent(routers, "a", "-i", "to-b x", "--once", expect=2).stderr
    assert everything() == untouched
    agent(routers, "a", "-i", "to-b", "--once")
    programmed = everything()
    agent(routers, "a", "-i", "to-b", "--once")
    assert everything() == programmed != untouched
    agent(routers, "a", "-i", "to-b", "--remove")
    assert (everything(), routers.installed("a")) == (untouched, Installed())
    assert "pfifo 5: root" in routers.namespaces["a"].run("tc", "qdisc show dev to-c")

    agent(routers, "a", "-i", "to-b", "--once")
    routers.client.flows.delete(routers.network, "reserved")
    later = routers.reserve("later", 7, rate_bps=10**5, burst_bytes=MTU, deadline_ms=2000)
    routers.start_agents()
    key = path_key("later", later.route_id)
    routers.wait_for(lambda: {rule.key for rule in routers.installed("a").rules} == {key})
    routers.client.flows.delete(routers.network, "later")
    routers.wait_for(lambda: routers.installed("a") == Installed(classes={"to-b": {1, 2}, "to-c": {1, 2}}))


def test_the_servers_commands_program_what_the_agent_would(routers):
    experiment.reserve(routers)
    with routers.namespaces["b"].entered():
        for command in routers.client.nodes.linux_config(routers.network, "b").commands:
            Kernel().call(command.argv, command.stdin)
    by_hand = routers.installed("b")
    agent(routers, "b", "-i", "to-d", "--once")
    assert by_hand.rules
    assert routers.installed("b") == by_hand

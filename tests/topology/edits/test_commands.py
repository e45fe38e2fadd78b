"""The commands, and through them the client, against a live server."""

import re

import pytest

from api_schemas import Client, FlowRequest
from tests.support.api import chain, flow
from tests.support.commands import printed
from tests.topology.edits.lab import diamond


@pytest.fixture
def run(run):
    run("network load NET -", stdin=diamond())
    run("flow reserve a c --rate 600Mbps --burst 3kB --deadline 50ms --id video")
    return printed(run)


def test_links_and_nodes(run):
    assert "1 flow would move, 0 would go down" in run("link down ab --dry-run")
    assert re.search(r"video +rerouted +ab bc +ad dc +link 'ab' is draining", run("link drain ab bc"))
    assert "0 flows moved, 1 down" in run("node down d")
    assert re.search(r"ad .* down \(node\)", run("link list"))
    assert "restored" in run("srlg up duct")
    assert run("link up ab") == "Nothing to change.\n"
    assert "cannot leave a draining link yet: video" in run("node drain b")

    run("node add e --name Exeter --delay 1ms")
    assert run("node set e --lat 50.7 --json")["lat"] == 50.7
    assert re.search(r"Exeter +up +1 ms +50.7 .* lat", run("node show e"))
    added = run("link add ae a e --capacity 1Gbps --delay 2ms --reservable 5Mbps --tag x --tag y --json")
    assert (added["reservable_bps"], added["delay_ms"], added["tags"]) == (5 * 10**6, 2, ["x", "y"])
    patched = run("link set ae --follow-capacity --tag '' --scheduler drr --json")
    assert (patched["reservable_bps"], patched["tags"], patched["scheduler"]) == (10**9, [], "drr")
    run("link set ae", expect=2)
    assert "Link ae: removed" in run("link remove ae")
    run("link remove ae", expect=4)
    assert "Node e: removed" in run("node remove e")
    assert "Link ab: delay_ms 1.0 -> 4.0" in run("change -", stdin={"patch_links": {"ab": {"delay_ms": 4}}})


def test_a_load_that_strands_a_flow_takes_force(run):
    narrow = chain(capacity_bps=10**6)
    assert "would_strand_flows" in run("network load NET -", expect=3, stdin=narrow)
    assert "1 would go down" in run("network load NET - --dry-run", stdin=narrow)
    assert run("network load NET - --force --json", stdin=narrow)["down"] == ["video"]


def test_the_sweep_agrees_with_a_dry_run_of_each_failure(run, server_url, name):
    run("flow reserve a c --rate 500Mbps --burst 3kB --deadline 50ms --id bulk")
    with Client(server_url) as client:
        client.flows.reserve(name, FlowRequest(**flow(id="voice", rate_bps=10**6, protection="link")))
    run("link add ca c a --capacity 1Gbps --delay 1ms")
    result = run("what-if --kind link --kind node --kind srlg --json")
    failures = result["failures"]
    assert len(failures) == 5 + 4 + 1
    for each in failures:
        dry = run(f"{each['kind']} down {each['id']} --dry-run --json")
        kinds = [move["kind"] for move in dry["moves"]]
        assert (sorted(each["down_flows"]), result["revision"]) == (sorted(dry["down"]), dry["revision"])
        assert (each["switched"], each["rerouted"]) == tuple(
            map(kinds.count, ("flow_switched", "flow_rerouted"))
        )
    summary = [
        (each["down"], each["ending_here"], each["lost_bps"] // 10**6, each["unprotected"])
        for each in failures
    ]
    assert summary == [(3, 3, 1101, 0)] * 2 + [(1, 0, 600, 1)] * 4 + [(1, 0, 500, 1)] * 3 + [(0, 0, 0, 0)]
    assert "4 of 5 failures would take flows down" in run("what-if --kind link")
    run("what-if --kind fibre", expect=2)

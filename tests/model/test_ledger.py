"""However a ledger came by its flows, it answers as the audit of those flows does."""

import pickle
import random
from dataclasses import replace

import pytest

from service.model.audit import audit
from service.model.checker import check_admission
from service.model.flow import NO_ROUTE, Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology

M = 10**6
LINKS = [
    Link("drr", "a", "b", 1000 * M, 1e-3, "drr", drr_kappa=2),
    Link("scfq", "a", "b", 1000 * M, 1e-3, "scfq"),
    Link("wfq", "a", "b", 1000 * M, 1e-3),
]
TOPOLOGY = Topology([Node("a"), Node("b")], LINKS)


def flow(name, link, megabits, backup=None, deadline=1.0):
    path, spare = (each and Allocation((each,), (megabits * M,)) for each in (link, backup))
    request = FlowRequest("a", "b", M, 12_000, deadline, protection="link" if backup else "none")
    return Flow(name, request, Route(path, True, 0, 0, spare))


def answers(snapshot):
    """What is reserved on each link, and what a newcomer would wait there."""
    return [
        (
            snapshot.reserved(link.id),
            snapshot.latencies(
                FlowRequest("a", "b", 1, 0, 1.0), Allocation((link.id,), (500 * M,)), held=False
            ),
        )
        for link in LINKS
    ]


def made_late(snapshot, newcomer):
    return {each.flow for each in check_admission(snapshot, newcomer.request, newcomer.route.allocation)}


@pytest.mark.parametrize("changed", [0, 1], ids=["original", "copy"])
def test_a_ledger_and_its_copy_keep_their_own_least_drr_rates(changed):
    flows = [flow("slow", "drr", 1), flow("middle", "drr", 5), flow("fast", "drr", 50)]
    ledgers = [original := Ledger(TOPOLOGY, flows), original.copy()]
    ledgers.pop(changed).remove("middle")
    [other] = ledgers
    other.remove("slow")
    assert answers(other.snapshot()) == answers(Ledger(TOPOLOGY, flows[1:]).snapshot())


def test_a_ledger_lists_the_flows_that_lack_a_path_or_a_backup():
    whole = flow("f", "wfq", 1, backup="drr")
    ledger = Ledger(TOPOLOGY, [whole, flow("plain", "wfq", 1)])
    assert (ledger.down, ledger.unprotected) == ({}, {})
    bare, down = replace(whole, route=replace(whole.route, backup=None)), replace(whole, route=NO_ROUTE)
    assert ledger.replace(bare) == whole
    first = ledger.copy()
    assert ledger.replace(down) == bare
    second = ledger.copy()
    assert list(ledger.flows) == ["f", "plain"]
    assert ledger.remove("f") == down
    assert (ledger.down, ledger.unprotected) == ({}, {})
    assert (first.down, first.unprotected) == ({}, {"f": bare})
    assert (second.down, second.unprotected) == ({"f": down}, {})


def test_a_flow_is_not_held_twice():
    ledger = Ledger(TOPOLOGY, [flow("f", "wfq", 1)])
    with pytest.raises(KeyError, match="already held"):
        ledger.add(flow("f", "wfq", 2))
    assert ledger.snapshot().reserved("wfq") == M


def test_on_another_topology_only_the_flows_that_lost_a_link_hold_nothing():
    flows = [flow("path", "drr", 1), flow("backup", "wfq", 2, backup="drr"), flow("safe", "wfq", 4)]
    moved = Ledger(TOPOLOGY, flows).on(Topology(TOPOLOGY.nodes, LINKS[1:]))
    assert list(moved.down) == ["path", "backup"]
    assert moved.snapshot().reserved("wfq") == 4 * M


def test_ledgers_copied_from_each_other_and_their_old_snapshots_stay_right():
    rng, ledgers, earlier = random.Random(0), [Ledger(TOPOLOGY), Ledger(TOPOLOGY)], []
    for step in range(400):
        if step % 25 == 24:
            ledgers[1] = ledgers[0].copy()
        ledger = ledgers[step % 2]
        path, backup = rng.sample(["drr", "scfq", "wfq"], 2)
        name, deadline = str(rng.randrange(10)), rng.choice([1e-3, 1.0])
        new = flow(name, path, rng.choice([2, 5, 20]), rng.choice([None, backup]), deadline)
        if name not in ledger.flows:
            ledger.add(new)
        elif rng.random() < 0.3:
            ledger.remove(name)
        else:
            ledger.replace(new)
        if step % 3 == 0:
            earlier.append((ledger.snapshot(), list(ledger.flows.values())))
    for snapshot, flows in earlier:
        assert answers(snapshot) == answers(Ledger(TOPOLOGY, flows).snapshot())
        for link in ("drr", "scfq"):
            newcomer = flow("new", link, 1)
            beside = {f.id for f in flows if any(link in held.links for held in f.route.allocations)}
            late = {each.flow for each in audit(TOPOLOGY, [*flows, newcomer])}
            assert made_late(snapshot, newcomer) == late & beside


def test_a_snapshot_does_not_grow_with_the_flows_that_have_left():
    ledger = Ledger(TOPOLOGY)
    for number in range(1000):
        ledger.add(flow(f"departed{number}", "drr", 1))
        ledger.remove(f"departed{number}")
    assert pickle.dumps(ledger.snapshot()).count(b"departed") < 200

"""Edited copies answer as plain copies would, however they branch and whichever are dropped."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from service.model import versions
from service.model.flow import Allocation, Flow, FlowRequest, Route, Start
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.schedulers import SCHEDULERS
from service.model.topology_diff import differences, with_differences
from service.model.versions import ArrayVersion, patched
from service.solvers.routing.graph import graph_of


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    for name, value in {"_SMALL_BYTES": 0, "_SMALL_ITEMS": 0, "_STEPS_KEPT": 16}.items():
        monkeypatch.setattr(versions, name, value)


def test_no_version_of_an_array_changes_while_it_or_a_view_of_it_is_held():
    rng, first = random.Random(1), np.zeros(50, [("x", "i8")])
    held, views = [(ArrayVersion(first), [0] * 50)], []
    for step in range(2000):
        version, expected = rng.choice(held[-3:])
        edits = {rng.randrange(50): (step,) for _ in range(3)}
        held.append((version.edited(edits), [edits.get(at, (x,))[0] for at, x in enumerate(expected)]))
        if len(held) > 4:
            version, expected = held.pop(rng.randrange(4))
            views = [*views[-2:], (version.array["x"][5:], expected[5:])]
        assert all(version.array["x"].tolist() == expected for version, expected in held)
        assert all(view.tolist() == expected for view, expected in views)
    assert pickle.loads(pickle.dumps(held[-1][0])).array["x"].tolist() == held[-1][1]


def test_an_edit_reuses_the_memory_of_a_version_that_was_dropped():
    version, places = ArrayVersion(np.zeros(50, [("x", "i8")])), set()
    for step in range(100):
        version = version.edited({0: (step,)})
        places.add(version.array.ctypes.data)
    assert len(places) == 2 == len(version._spare) + 1


def test_a_patched_sequence():
    rng, items, expected = random.Random(1), tuple(range(100)), list(range(100))
    for step in range(60):
        at = rng.randrange(100)
        items, expected[at] = patched(items, {at: -step}), -step
        assert (list(items), items[at], items[-1], list(items[2:5])) == (
            expected,
            -step,
            expected[-1],
            expected[2:5],
        )


def random_patch(rng, topology):
    status = {"status": rng.choice(["up", "up", "draining", "down"])}
    node = replace(rng.choice(topology.nodes), **rng.choice([status, {"delay": rng.random() / 1e3}]))
    values = [
        status,
        {"scheduler": rng.choice(list(SCHEDULERS))},
        {"delay": rng.random()},
        {"srlgs": ("duct",)},
    ]
    values += [{"capacity": rng.randrange(10**8, 10**9)}, {"drr_kappa": rng.choice([1, 7])}]
    link = replace(topology.declared_links[rng.choice(topology.link_ids)], **rng.choice(values))
    return topology.patched([node] if rng.random() < 0.4 else [], [link])


def as_seen(ledger):
    snapshot, topology = ledger.snapshot(), ledger.topology
    shared = [link.id for link in topology.links if link.queueing.shared]
    slots = snapshot.members_of(list(range(len(topology.links)))).tolist()
    return (
        [list(each) for each in (topology.links, topology.transit, topology.declared_links.values())],
        (topology.draining, topology.has_shared_links, topology.by_srlg),
        graph_of(topology).arcs.tolist(),
        snapshot.load[["reserved", "flows", "queues", "least_rate", "most"]].tolist(),
        [sorted(snapshot.rates_on(link)) for link in shared],
        sorted(
            (snapshot.neighbours.ids[slot], snapshot.neighbours.flows["own_delay"][slot]) for slot in slots
        ),
        [ledger.crossing([link]) for link in topology.link_ids],
    )


@pytest.mark.parametrize("seed", range(3))
def test_branches_of_patches_and_flows_equal_a_ledger_built_afresh(seed):
    rng = random.Random(seed)
    links = [Link(f"{a}{b}", a, b, 10**9, 1e-3) for a in "abcd" for b in "abcd" if a != b]
    ledgers = [Ledger(Topology(map(Node, "abcd"), links))]
    for step in range(250):
        at = rng.choice([0, rng.randrange(len(ledgers))])
        ledger, action = ledgers[at], rng.random()
        if action < 0.15:
            ledgers = [ledgers[0], *ledgers[1:][-2:], ledger.copy()]
        elif action < 0.35:
            old = ledger.topology
            ledger = ledgers[at] = ledger.on(random_patch(rng, old))
            assert (
                differences(with_differences(old, differences(old, ledger.topology)), ledger.topology) == []
            )
        elif action < 0.65 and ledger.flows:
            ledger.remove(rng.choice(list(ledger.flows)))
        else:
            a, b, c = rng.sample("abcd", 3)
            held = Allocation((a + b, b + c), (rng.randrange(10**5, 10**6),) * 2)
            route = Route(held, True, 0, 0, start=Start(step))
            ledger.add(Flow(f"f{step}", FlowRequest(a, c, 10**5, 12_000, 9.0), route))
        for each in (ledgers[0], ledger):
            afresh = Topology(each.topology.nodes, each.topology.declared_links.values())
            assert as_seen(each) == as_seen(Ledger(afresh, each.flows.values(), each.marks)), step

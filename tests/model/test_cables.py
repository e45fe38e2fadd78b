"""Which links are one cable, and that patches keep it right."""

import pickle
import random
from dataclasses import replace

import pytest

from service.model.announcement import Promise, _graph
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology


def plant(*links):
    """A link is its id, which starts with its ends, and perhaps `=circuit`."""
    parts = [each.partition("=") for each in links]
    made = [Link(name, name[0], name[1], 10**9, 0, circuit=circuit or None) for name, _, circuit in parts]
    return Topology(map(Node, "abcd"), made)


@pytest.mark.parametrize(
    ("links", "cuts"),
    [
        ("ab ba bc", ["ab ba", "bc"]),
        ("ab1 ab2", ["ab1", "ab2"]),
        ("ab=x ba=y", ["ab", "ba"]),
        ("ab=x ba", ["ab ba"]),
        ("ab=x ba bc=x cb=x cd", ["ab ba bc cb", "cd"]),
        ("ab1=x ab2=y ba1=y ba2=x", ["ab1 ba2", "ab2 ba1"]),
        ("ab1=x ab2 ba1=x ba2", ["ab1 ba1", "ab2 ba2"]),
        ("ab1=x ab2 ba1=x", ["ab1 ba1", "ab2"]),
        ("ab1 ab2 ba", ["ab1 ba", "ab2 ba"]),
        ("ab1 ab2 ba1 ba2", ["ab1 ba1", "ab1 ba2", "ab2 ba1", "ab2 ba2"]),
    ],
)
def test_what_one_cut_takes(links, cuts):
    assert sorted(map(" ".join, plant(*links.split()).cuts())) == cuts


def test_a_link_that_is_down_still_pairs_with_its_reverse():
    topology = plant("ab1", "ab2", "ba1", "ba2")
    topology = topology.patched([], [replace(topology.link("ba1"), status="down")])
    assert sorted(topology.cuts()) == [("ab1",), ("ab1", "ba2"), ("ab2",), ("ab2", "ba2")]


@pytest.mark.parametrize("seed", range(20))
def test_patches_leave_what_building_anew_would(seed):
    rng = random.Random(seed)
    spare = ["".join(rng.sample("abcd", 2)) + str(at) for at in range(4)]
    path, backup = rng.choice([(("ab", "bd"), ("ac", "cd")), (("ab", "bc", "cd"), ("ac", "cb", "bd"))])
    route = Route(Allocation(path, (1,) * len(path)), True, 0, 0, Allocation(backup, (1,) * len(path)))
    flow = Flow("f", FlowRequest("a", "d", 1, 0, 1, protection="link"), route)
    ledgers = [Ledger(plant("ab", "ba", "bd", "ac", "cd", "dc", "bc", "cb", *spare), [flow])]
    for _ in range(30):
        old = rng.choice(ledgers[-3:])  # as dry runs do, some patches lead nowhere
        link = replace(rng.choice(old.topology.listed_links), circuit=rng.choice([None, None, *"xyz"]))
        ledgers.append(old.on(old.topology.patched([], [link])))
    for ledger in reversed(ledgers):
        cuts = Topology(ledger.topology.nodes, ledger.topology.listed_links).cuts()
        assert ledger.topology.cuts() == cuts
        takes_both = any(set(cut) & set(path) and set(cut) & set(backup) for cut in cuts)
        assert ("f" in ledger.unprotected) == takes_both
    assert pickle.loads(pickle.dumps(ledgers[-1].topology)).cuts() == ledgers[-1].topology.cuts()


def test_a_promise_that_the_first_release_stored_holds_until_a_circuit_is_named():
    topology = plant("ab", "ba")
    stored = Promise("model", _graph(topology), {}, {})
    assert stored.broken_by(Ledger(topology).snapshot()) is None
    assert stored.broken_by(Ledger(plant("ab=x", "ba=y")).snapshot()).code == "topology_changed"

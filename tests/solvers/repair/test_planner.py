"""The planner on seeded histories, and pre-emption against every subset of victims."""

import math
import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import pytest

from service.model.audit import audit
from service.model.errors import InvalidRequest, Refusal
from service.model.flow import FlowRequest
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.repair import Planner
from service.solvers.repair.preemption import displace
from service.solvers.routing import try_route

SCHEDULERS = ["wfq", "qfq", "scfq", "drr"]
KINDS = {"own queues": SCHEDULERS, "classes": ["priority"], "mixed": SCHEDULERS + ["priority"] * 4}
CLASSES = [((1e-3, None), (4e-3, None)), ((2e-3, 60_000),), ((8e-4, None), (2e-3, 90_000), (8e-3, None))]


def mesh(rng, kind, nodes=5, links=22):
    names = [f"n{i}" for i in range(nodes)]
    return Topology(
        map(Node, names),
        [
            Link(
                f"l{i}",
                *rng.sample(names, 2),
                10**8,
                rng.uniform(0, 2e-3),
                rng.choice(KINDS[kind]),
                classes=CLASSES[i % 3],
            )
            for i in range(links)
        ],
    )


def some_request(rng, topology, **fields):
    ends = [node.id for node in rng.sample(topology.nodes, 2)]
    fields = {"priority": rng.choice([1, 4, 7]), "protection": rng.choice(["none", "none", "link"])} | fields
    if topology.has_classes:
        fields = {"objective": rng.choice(["min_cost", "least_congestion"])} | fields
    return FlowRequest(*ends, rng.randint(5, 45) * 10**6, 24_000, rng.uniform(4e-3, 3e-2), **fields)


def changed(rng, kind, topology, spare):
    links = list(topology.listed_links)
    link = links.pop(rng.randrange(len(links)))
    change = rng.choice(
        [
            {"status": "down"},
            {"status": "draining"},
            {"capacity": rng.choice([3, 6, 20]) * 10**7},
            {"delay": rng.uniform(0, 8e-3)},
            {"scheduler": rng.choice(KINDS[kind])},
            None,
            *({"classes": classes} for classes in CLASSES if topology.has_classes),
        ]
    )
    links += [replace(link, **change)] if change else []
    back = rng.choice(spare)
    return Topology(topology.nodes, [*(each for each in links if each.id != back.id), back])


def with_link(topology, link_id, **changes):
    links = [replace(link, **changes) if link.id == link_id else link for link in topology.listed_links]
    return Topology(topology.nodes, links)


@pytest.mark.parametrize(("kind", "seeds"), [("own queues", 25), ("classes", 10), ("mixed", 10)])
def test_histories_keep_every_promise_and_the_moves_tell_the_whole_story(kind, seeds):
    kinds = Counter()
    for seed in range(seeds):
        rng = random.Random(seed)
        ledger = Ledger(mesh(rng, kind))
        spare = ledger.topology.listed_links
        for step in range(70):
            before, planner = dict(ledger.flows), Planner(ledger, 5.0)
            action = rng.choice(["admit"] * 4 + ["change"] * 3 + ["modify", "cheapen"]) if before else "admit"
            if action == "change":
                planner.change_topology(changed(rng, kind, ledger.topology, spare))
            elif action == "cheapen":
                planner.cheapen(before, 0.01)
            else:
                flow_id = f"f{step}" if action == "admit" else rng.choice(sorted(before))
                with suppress(Refusal):
                    planner.place(
                        flow_id, some_request(rng, ledger.topology, preempt=step % 3 == 0), 5.0, None
                    )
            assert ledger.flows == before
            told = before | {
                flow.id: flow for flow in [*(m.flow for m in planner.moves()), *planner.admitted()]
            }
            ledger = Ledger(planner.ledger.topology, told.values())
            assert audit(ledger.topology, ledger.flows.values()) == [], (seed, step)
            assert {i: f.route.allocations for i, f in planner.ledger.flows.items()} == {
                i: f.route.allocations for i, f in told.items()
            }
            assert all(flow.reason and flow.reason_code for flow in ledger.down.values())
            kinds.update(move.kind for move in planner.moves())
            if action == "change":
                for flow in ledger.down.values():
                    plain = replace(flow.request, protection="none")
                    assert try_route(ledger.snapshot(), plain, 5.0) is None, (seed, step)
    assert (
        min(kinds[f"flow_{move}"] for move in ("down", "restored", "rerouted", "switched", "modified"))
        > 0.4 * seeds
    )


@pytest.mark.parametrize("kind", KINDS)
def test_preemption_displaces_the_least_traffic_of_the_lowest_priorities(kind):
    displaced = 0
    for seed in range(150):
        rng = random.Random(seed)
        planner = Planner(Ledger(mesh(rng, kind, nodes=3, links=6)), 5.0)
        for number in range(10):
            with suppress(Refusal):
                planner.place(f"f{number}", some_request(rng, planner.ledger.topology), 5.0, None)
        ledger = planner.ledger
        request = some_request(rng, ledger.topology, priority=2, protection="none")
        request = replace(request, rate=2 * request.rate)
        if try_route(ledger.snapshot(), request, 5.0):
            continue

        def harm(victims):
            return -min(f.request.priority for f in victims), sum(f.request.rate for f in victims)

        lower = [flow for flow in ledger.flows.values() if flow.request.priority > 2]
        subsets = [subset for size in range(len(lower)) for subset in combinations(lower, size + 1)]
        enough = (
            subset
            for subset in sorted(subsets, key=harm)
            if try_route(
                Ledger(ledger.topology, [f for f in ledger.flows.values() if f not in subset]).snapshot(),
                request,
                5.0,
            )
        )
        expected, found = next(enough, None), displace(ledger, request, 5.0)
        assert (found and harm(found.victims)) == (expected and harm(expected)), seed
        displaced += found is not None
    assert displaced > 15


@pytest.fixture
def two_links():
    links = [Link("near", "a", "b", 10**8, 1e-3), Link("far", "a", "b", 10**8, 2e-3, rate_cost=2)]
    return Planner(Ledger(Topology([Node("a"), Node("b")], links)), 1.0)


def request(megabits, **fields):
    return FlowRequest("a", "b", megabits * 10**6, 12_000, 0.05, **fields)


def paths(planner):
    return {
        flow.id: [held.links[0] for held in flow.route.allocations] for flow in planner.ledger.flows.values()
    }


def test_the_last_room_goes_to_the_higher_priority_and_the_other_returns_later(two_links):
    for name, megabits, priority in [("low", 50, 7), ("high", 50, 0), ("other", 40, 7)]:
        two_links.place(name, request(megabits, priority=priority), 1.0, None)
    whole = two_links.ledger.topology
    two_links.change_topology(with_link(whole, "near", status="down"))
    assert paths(two_links) == {"low": [], "high": ["far"], "other": ["far"]}
    assert two_links.ledger.flows["low"].reason_code == "insufficient_capacity"
    two_links.change_topology(whole)
    assert paths(two_links)["low"] == ["near"]


def test_a_smaller_link_sheds_only_what_it_must(two_links):
    for name, priority in [("first", 7), ("high", 0), ("last", 7)]:
        two_links.place(name, request(30, priority=priority), 1.0, None)
    two_links.change_topology(with_link(two_links.ledger.topology, "near", capacity=7 * 10**7))
    assert paths(two_links) == {"first": ["near"], "high": ["near"], "last": ["far"]}


def test_a_drain_moves_what_it_can_and_drops_nothing(two_links):
    two_links.place("protected", request(10, protection="link"), 1.0, None)
    two_links.place("small", request(10), 1.0, None)
    two_links.place("pinned", request(10, exclude_links=("far",)), 1.0, None)
    two_links.change_topology(with_link(two_links.ledger.topology, "near", status="draining"))
    assert paths(two_links) == {"protected": ["far", "near"], "small": ["far"], "pinned": ["near"]}


def test_a_modification_reuses_its_own_room_and_a_refused_one_changes_nothing(two_links):
    held = two_links.place("f", request(80, exclude_links=("far",)), 1.0, math.inf)
    for refused in (request(101), request(10, waypoints=("nowhere",))):
        with pytest.raises((Refusal, InvalidRequest)):
            two_links.place("f", refused, 1.0, None)
        assert (
            two_links.ledger.flows["f"] == held and two_links.ledger.snapshot().reserved("near") == 8 * 10**7
        )
    assert two_links.place("f", request(100, exclude_links=("far",)), 1.0, None).route.allocation.rates == (
        10**8,
    )

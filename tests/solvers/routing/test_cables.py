"""Protection on plants of two-way cables, against cutting each cable under every pair of paths."""

import random
from itertools import combinations

import pytest

from service.model.checker import check_route
from service.model.flow import Allocation, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import try_route

MS = 1e-3


def random_plant(rng, scheduler):
    """With the links of each cable. A slow way in and a slow way out tempt a pair to cross in the middle."""
    spans = ["sa", "at", "sb", "bt", "ab", *("".join(rng.sample("sabct", 2)) for _ in range(3))]
    links, cables = [], {}
    for at, span in enumerate(spans):
        parallel = sum(set(other) == set(span) for other in spans) > 1
        name = rng.choice([f"c{at}", f"c{at}", "ring", "ring"] + [None] * 3 * (not parallel))
        delay = (10 if at < 2 else rng.choice([1, 1, 4]) if at > 4 else 1) * MS
        shared = {
            "rate_cost": rng.randint(1, 3) * (4 if at > 4 else 1),
            "srlgs": ("duct",) * (rng.random() < 0.15),
        }
        for ends in (span, span[::-1]):
            classes = ((1e-4, None),) if scheduler == "priority" else ()
            links.append(
                Link(f"{ends}{at}", *ends, 10**9, delay, scheduler, circuit=name, classes=classes, **shared)
            )
            cables.setdefault(name or at, set()).add(links[-1].id)
    return Topology([Node(name, 0) for name in "sabct"], links), list(cables.values())


def paths(topology, at, seen=()):
    if at == "t":
        yield ()
        return
    for link in topology.links:
        if link.source == at and link.target not in seen:
            yield from ((link, *rest) for rest in paths(topology, link.target, (*seen, at)))


def survives(failures, one, other):
    return not any(
        {link.id for link in one} & gone and {link.id for link in other} & gone for gone in failures
    )


@pytest.mark.parametrize("scheduler", ["wfq", "priority"])
@pytest.mark.parametrize("protection", ["link", "node", "srlg"])
def test_the_pair_is_the_cheapest_that_outlasts_every_cut(protection, scheduler):
    found = tempted = 0
    for seed in range(60):
        topology, cuts = random_plant(random.Random(seed), scheduler)
        others = [{link.id} for link in topology.links]
        if protection == "node":
            others += [{link.id for link in topology.links if link.target == node} for node in "abc"]
        elif protection == "srlg":
            others.append({link.id for link in topology.links if link.srlgs})
        # Delays are whole milliseconds, and the flow's own rate costs it less than half of one on any path.
        request = FlowRequest("s", "t", 2 * 10**8, 12_000, 16.9 * MS, slack=0, protection=protection)
        quick = [path for path in paths(topology, "s") if sum(link.delay for link in path) < 16.5 * MS]
        pairs = [pair for pair in combinations(quick, 2) if survives(others, *pair)]
        snapshot, sound = Ledger(topology).snapshot(), []
        for pair in pairs:
            one, other = (
                Allocation(
                    tuple(link.id for link in path),
                    (request.rate,) * len(path),
                    (0,) * len(path) * topology.has_classes,
                )
                for path in pair
            )
            faults = [each.kind for each in check_route(snapshot, request, Route(one, True, 0, 0, other))]
            assert faults == ([] if survives(cuts, *pair) else ["shared_circuit"]), seed
            sound += [] if faults else [pair]

        def price(pair):
            return sum(link.rate_cost for path in pair for link in path)

        route = try_route(snapshot, request, 30)
        assert bool(route) == bool(sound), seed
        if route:
            chosen = [list(map(topology.link, held.links)) for held in route.allocations]
            assert survives(cuts + others, *chosen) and route.optimal, seed
            assert price(chosen) == min(map(price, sound)), seed
        found += bool(route)
        tempted += min(map(price, pairs), default=0) != min(map(price, sound), default=0)
    assert found > 10 and tempted > 1

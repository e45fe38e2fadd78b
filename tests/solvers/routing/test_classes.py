"""The search over paths and classes, against trying every one of them."""

import random
from dataclasses import replace
from itertools import product

import pytest

from service.model.checker import check_admission
from service.model.errors import Refusal
from service.model.flow import Allocation, Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import find_route, try_route


def random_network(rng, schedulers=("priority",), **settings):
    names = "abcde"
    nodes = [Node(name, delay=rng.choice([0, 0, 2e-5])) for name in names]
    links = []
    for source, target in product(names, names):
        if source != target and rng.random() < 0.55:
            scheduler = rng.choice(schedulers)
            budgets = sorted(rng.choice([3e-4, 6e-4, 1e-3, 2e-3, 5e-3]) for _ in range(rng.randint(1, 3)))
            classes = tuple((budget, rng.choice([None, None, 150_000])) for budget in budgets)
            link = Link(
                source + target,
                source,
                target,
                capacity=rng.choice([10**8, 10**8, 3 * 10**8]),
                delay=rng.choice([0, 1e-4, 1e-3]),
                scheduler=scheduler,
                classes=classes if scheduler == "priority" else (),
                rate_cost=rng.choice([1, 1, 2, 5]),
            )
            links.append(link)
    return Topology(nodes, links, **settings)


def random_request(rng, **fields):
    source, destination = rng.sample("abcde", 2)
    rate, burst = rng.randint(1, 12) * 10**6, rng.randint(12_000, 60_000)
    return FlowRequest(source, destination, rate, burst, rng.uniform(1e-3, 9e-3), **fields)


def paths(topology, at, destination, seen=()):
    if at == destination:
        yield ()
        return
    for link in topology.links:
        if link.source == at and link.target not in seen:
            yield from ((link, *rest) for rest in paths(topology, link.target, destination, (*seen, at)))


def allowed(snapshot, request, factors=(1,)):
    """Every allocation that the checker passes, with own queues at these multiples of the flow's rate."""
    for path in paths(snapshot.topology, request.source, request.destination):
        choices = [
            [(request.rate, k) for k in range(len(link.classes))]
            if link.scheduler == "priority"
            else [(request.rate * factor, None) for factor in factors]
            for link in path
        ]
        for choice in product(*choices):
            rates, classes = zip(*choice, strict=True)
            held = Allocation(
                tuple(link.id for link in path), rates, classes if set(classes) != {None} else ()
            )
            if not check_admission(snapshot, request, held):
                yield held


def cost(topology, held):
    return sum(topology.link(link).rate_cost * rate for link, rate in held.hops)


def classes_below(topology, held):
    return sum(
        len(topology.link(link).classes) - 1 - k for link, k in zip(held.links, held.classes, strict=True)
    )


@pytest.mark.parametrize("class_per_hop", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_cheapest_path_in_the_lowest_classes(seed, class_per_hop):
    rng = random.Random(seed)
    topology = random_network(rng, class_per_hop=class_per_hop)
    ledger, refused = Ledger(topology), 0
    for number in range(60):
        request, snapshot = random_request(rng, max_hops=rng.choice([None, None, 2])), ledger.snapshot()
        options, route = list(allowed(snapshot, request)), try_route(snapshot, request, 10)
        assert bool(route) == bool(options)
        if not route:
            refused += 1
            continue
        found = route.allocation
        assert route.optimal
        assert cost(topology, found) == min(cost(topology, held) for held in options)
        same_path = [held for held in options if held.links == found.links]
        assert classes_below(topology, found) == min(classes_below(topology, held) for held in same_path)
        ledger.add(Flow(str(number), request, route))
        if rng.random() < 0.15:
            ledger.remove(rng.choice(sorted(ledger.flows)))
    assert 0 < refused < 60


@pytest.mark.parametrize("objective", ["least_congestion", "min_max_rate", "max_min_residual"])
@pytest.mark.parametrize("seed", range(5))
def test_every_objective_admits_whatever_can_be(seed, objective):
    rng = random.Random(seed)
    ledger = Ledger(random_network(rng))
    for number in range(40):
        request, snapshot = random_request(rng, objective=objective), ledger.snapshot()
        route = try_route(snapshot, request, 10)
        assert bool(route) == any(allowed(snapshot, request))
        if route:
            ledger.add(Flow(str(number), request, route))
    assert ledger.flows


@pytest.mark.parametrize("other", ["wfq", "scfq", "drr"])
@pytest.mark.parametrize("seed", range(6))
def test_the_gap_on_mixed_paths_is_true(seed, other):
    rng = random.Random(seed)
    topology = random_network(rng, ("priority", other))
    ledger, missed, possible = Ledger(topology), 0, 0
    for number in range(30):
        request, snapshot = random_request(rng, slack=0.0), ledger.snapshot()
        options, route = list(allowed(snapshot, request, (1, 3, 8))), try_route(snapshot, request, 10)
        possible += bool(options)
        missed += bool(options and not route)
        if route:
            least = min((cost(topology, held) for held in options), default=float("inf"))
            assert cost(topology, route.allocation) * (1 - route.gap) <= least * (1 + 1e-6)
            ledger.add(Flow(str(number), request, route))
    assert missed <= possible // 10


@pytest.mark.parametrize("schedulers", [("priority",), ("priority", "wfq")])
@pytest.mark.parametrize("seed", range(6))
def test_the_deadline_that_a_refusal_suggests_works(seed, schedulers):
    rng = random.Random(seed)
    ledger, suggested = Ledger(random_network(rng, schedulers)), 0
    for number in range(80):
        request, snapshot = replace(random_request(rng), deadline=rng.uniform(5e-4, 5e-3)), ledger.snapshot()
        try:
            ledger.add(Flow(str(number), request, find_route(snapshot, request, 10)))
        except Refusal as refusal:
            if "would work" in refusal.detail:
                suggested += 1
                assert try_route(
                    snapshot, replace(request, deadline=refusal.facts["best_delay_ms"] / 1e3), 10
                )
    assert suggested


def test_a_burst_that_no_class_holds_is_told_so():
    link = Link("ab", "a", "b", capacity=10**8, delay=0, scheduler="priority", classes=((1e-3, None),))
    snapshot = Ledger(Topology([Node("a", 0), Node("b", 0)], [link])).snapshot()
    assert find_route(snapshot, FlowRequest("a", "b", 10**6, 88_000, 1.0), 1).allocation.classes == (0,)
    with pytest.raises(Refusal, match="class 0 of link 'ab' would exceed its budget") as caught:
        find_route(snapshot, FlowRequest("a", "b", 10**6, 88_008, 1.0), 1)
    assert caught.value.code == "burst_too_large"

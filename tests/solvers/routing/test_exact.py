"""The exact search against brute force over all simple paths."""

import math
import random
from dataclasses import replace

import pytest

from service.model.delay import cost
from service.model.errors import Refusal
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import find_route
from service.solvers.routing.task import RoutingTask
from tests.solvers.routing.instances import delay_of, log_uniform, random_instance
from tests.solvers.routing.reference import cheapest_on_path, works_at_full_rates
from tests.solvers.routing.validator import audited


def searched_cost(ledger, request):
    try:
        route = find_route(ledger.snapshot(), request, 30.0)
    except Refusal as refusal:
        assert refusal.code != "search_timeout"
        return math.inf
    assert route.optimal and route.gap == 0
    assert audited(ledger, request, route) == []
    return cost(ledger.topology, route.allocation)


def one_path_at_a_time(snapshot, request, paths):
    """The least cost when the search is left no choice of path, so that none of its pruning counts."""
    task, index = RoutingTask(snapshot, request, 30.0), snapshot.topology.link_index
    query = task.query._replace(deadline=request.deadline * (1 - request.slack))
    costs = [math.inf]
    for path in paths:
        if works_at_full_rates(snapshot, request, path):
            outcome = task.run(query, [arc for link, arc in index.items() if link not in path])
            costs.append(cost(snapshot.topology, task.allocation(outcome)))
    return min(costs)


@pytest.mark.parametrize("first_seed", range(0, 120, 20))
def test_cost_and_feasibility_match_cvxpy_on_every_path(first_seed):
    for seed in range(first_seed, first_seed + 20):
        ledger, request, paths = random_instance(seed)
        expected = min(cheapest_on_path(ledger, request, path) for path in paths)
        assert searched_cost(ledger, request) == pytest.approx(expected, rel=1e-5, abs=1e-9), seed


@pytest.mark.parametrize(
    "shape", [{"nodes": 12, "links": 28, "flows": 25}, {"nodes": 25, "links": 44, "flows": 25, "grid": True}]
)
def test_pruning_loses_no_path_on_larger_networks(shape):
    for seed in range(60):
        ledger, request, paths = random_instance(seed, **shape)
        expected = one_path_at_a_time(ledger.snapshot(), request, paths)
        assert searched_cost(ledger, request) == pytest.approx(expected, rel=1e-5, abs=1e-9), seed


def test_a_refusal_names_a_deadline_that_works_and_none_tighter_does():
    offers = 0
    for seed in range(300):
        ledger, request, _ = random_instance(seed, nodes=7, links=16, flows=12)
        with pytest.raises(Refusal) as refused:
            find_route(ledger.snapshot(), replace(request, deadline=1e-6), 30.0)
        facts = refused.value.facts
        if refused.value.code == "deadline_too_tight" and "flows" not in facts:
            offers += 1
            best = facts["best_delay_ms"] / 1e3
            assert searched_cost(ledger, replace(request, deadline=best)) < math.inf, seed
            assert searched_cost(ledger, replace(request, deadline=best * (1 - 1e-6))) == math.inf, seed
    assert offers > 150


def test_a_refusal_names_the_widest_path():
    for seed in range(60):
        ledger, request, paths = random_instance(seed, nodes=7, links=16, flows=12)
        request = replace(request, rate=10**12, peak_rate=None, exclude_links=(), max_hops=5)
        snapshot = ledger.snapshot()
        widths = [min(map(snapshot.free, path)) for path in paths if len(path) <= 5]
        with pytest.raises(Refusal) as refused:
            find_route(snapshot, request, 30.0)
        assert refused.value.code == ("insufficient_capacity" if widths else "no_route")
        assert refused.value.facts.get("best_rate_bps") == max(widths, default=None)


def test_out_of_time_gives_a_valid_answer_and_a_true_gap():
    cut_short = 0
    for seed in range(60):
        ledger, request, _ = random_instance(seed, nodes=49, links=84, flows=0, grid=True)
        request = replace(request, max_hops=None)
        optimum = searched_cost(ledger, request)
        try:
            route = find_route(ledger.snapshot(), request, 0.0)
        except Refusal as refusal:
            assert optimum == math.inf or refusal.code == "search_timeout"
            continue
        cut_short += not route.optimal
        assert cost(ledger.topology, route.allocation) * (1 - route.gap) <= optimum * (1 + 1e-5), seed
    assert cut_short > 5


def test_a_flow_that_shares_several_drr_links_has_its_room_divided_at_least_cost():
    tied = 0
    for seed in range(40):
        rng = random.Random(seed)
        links = [
            Link(f"l{i}", f"n{i}", f"n{i + 1}", 10**9, 1e-4, "drr", rate_cost=rng.choice([0, 1, 2, 7]))
            for i in range(5)
        ]
        ledger = Ledger(Topology([Node(f"n{i}") for i in range(6)], links), whole_quanta=False)
        for first, end in [(0, 3), (1, 5)]:
            rates = tuple(rng.randint(10**8, 2 * 10**8) for _ in range(first, end))
            allocation = Allocation(tuple(link.id for link in links[first:end]), rates)
            earlier = FlowRequest(f"n{first}", f"n{end}", 10**8, 12_000, deadline=1.0)
            deadline = delay_of(ledger.snapshot(), earlier, allocation) + log_uniform(rng, 3e-4, 3e-3)
            ledger.add(Flow(f"f{first}", replace(earlier, deadline=deadline), Route(allocation, True, 0, 0)))
        peak = rng.choice([None, 5 * 10**7])
        request = FlowRequest("n0", "n5", 10**6, 90_000, log_uniform(rng, 3e-3, 5e-2), peak, slack=0)
        expected = cheapest_on_path(ledger, request, tuple(link.id for link in links))
        assert searched_cost(ledger, request) == pytest.approx(expected, rel=1e-5), seed
        tied += expected > 1.01 * searched_cost(Ledger(ledger.topology), request)
    assert tied > 20


def test_a_network_crowded_with_flows_gets_the_same_answers():
    """With many flows to a link, the search first tries without looking at them all."""
    crowded = 0
    for seed in range(40):
        ledger, request, paths = random_instance(seed, nodes=4, links=5, flows=60)
        crowded += len(ledger.snapshot().neighbours.flows) > 2 * 5
        expected = min(cheapest_on_path(ledger, request, path) for path in paths)
        assert searched_cost(ledger, request) == pytest.approx(expected, rel=1e-5, abs=1e-9), seed
    assert crowded > 10


def test_whole_quanta_cost_next_to_nothing_and_advice_still_works():
    dearer = 0
    for seed in range(300):
        ledger, request, _ = random_instance(seed, whole_quanta=True)
        real = Ledger(ledger.topology, ledger.flows.values(), ledger.marks, whole_quanta=False)
        whole, least = searched_cost(ledger, request), searched_cost(real, request)
        assert least * (1 - 1e-6) <= whole, seed
        dearer += whole > 1.01 * least
        with pytest.raises(Refusal) as refusal:
            find_route(ledger.snapshot(), replace(request, deadline=1e-9), 30.0)
        if (best_ms := refusal.value.facts.get("best_delay_ms")) and "flows" not in refusal.value.facts:
            assert searched_cost(ledger, replace(request, deadline=best_ms / 1000)) < math.inf, seed
    assert dearer <= 6

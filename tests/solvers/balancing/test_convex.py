import itertools
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from service.model.demand import Demand, Mm1, Options, Problem, Quadratic
from service.model.errors import InvalidRequest, Refusal
from service.model.plan_baseline import igp_splits
from service.model.plan_checker import evaluate
from service.solvers.balancing import convex, rebalance
from service.solvers.balancing.convex import branching, labels, pricing, search, seeding
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.paths import NoSplits
from tests.solvers.balancing.problems import (
    CASE,
    arc_flow_optimum,
    bounded_like,
    brute_force_optimum,
    mesh,
    network,
    paper,
    scaled,
)

M = 10**6


def checked(problem, **options):
    plan = rebalance(problem, Options(**options))
    assert evaluate(problem, plan.splits) == plan.evaluation
    assert not plan.evaluation.violations
    return plan


def proposal(problem):
    """Before finishing, which keeps the lower bound under the plan's objective."""
    return convex.solve(IndexedProblem(problem), Options(), lambda _: None)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("without_bounds", paper(bounds=False)),
        ("with_bounds", paper()),
        ("with_bounds", paper(bound_unused_paths=False)),
        ("with_bounds", paper(listed=False)),
    ],
)
def test_the_papers_tables(name, problem):
    published, plan = CASE["published"][name], checked(problem)
    found = {
        split.links: split for side in (plan.splits, plan.unused) for own in side.values() for split in own
    }
    splits = [found.get(tuple(path)) for demand in CASE["demands"] for path in demand["paths"]]
    assert plan.objective * 1e3 == pytest.approx(published["objective"], abs=0.005)
    assert [s.rate / M if s else 0 for s in splits] == pytest.approx(published["path_mbps"], abs=0.005)
    multipliers = published.get("multipliers", [0] * 6)
    assert [s.multiplier if s else 0 for s in splits] == pytest.approx(multipliers, abs=0.001)
    assert plan.optimal


@pytest.mark.parametrize(("seed", "peak"), [*((seed, 0.95) for seed in range(8)), (0, 1.5), (4, 2), (7, 3)])
def test_meshes_reach_the_arc_flow_optimum(seed, peak):
    problem = mesh(seed, peak=peak)
    optimum, plan = arc_flow_optimum(problem), checked(problem)
    assert plan.objective == pytest.approx(optimum, rel=1e-4)
    assert plan.optimal


@pytest.mark.parametrize(("seed", "peak"), [(0, 1.5), (4, 2), (7, 3)])
def test_paths_are_found_from_an_overloaded_start_without_seeding(seed, peak, monkeypatch):
    monkeypatch.setattr(seeding, "_SWEEPS", 0)
    problem = mesh(seed, peak=peak)
    assert checked(problem).objective == pytest.approx(arc_flow_optimum(problem), rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_bounds_that_the_igp_just_meets_are_met_and_it_is_no_better(seed):
    problem = mesh(seed)
    before = igp_splits(problem.topology, problem.demands)
    plan = checked(bounded_like(problem, before, 1.001))
    assert arc_flow_optimum(problem) * (1 - 1e-4) <= plan.objective <= evaluate(problem, before).objective


def tiny(seed):
    """Two demands with three paths and two, and bounds around their delays at the unbound optimum."""
    rng = random.Random(seed)
    links = [(name, rng.randint(8, 20) * M, rng.uniform(0, 2e-3)) for name in ("ab", "ac", "bc", "bc2")]
    model = Quadratic({name: rng.uniform(1, 9) for name, *_ in links}) if seed % 2 else Mm1()
    problem = Problem.on(
        network(*links), [Demand("x", "a", "c", 13 * M), Demand("y", "b", "c", 9 * M)], model
    )
    delays = rebalance(problem).evaluation.delays
    factors = rng.sample([rng.uniform(0.8, 1), rng.uniform(1, 1.6)], 2)
    demands = [
        replace(d, max_delay=max(delays[d.id]) * f) for d, f in zip(problem.demands, factors, strict=True)
    ]
    return replace(problem, demands=tuple(demands))


@pytest.mark.parametrize("seed", range(10))
def test_the_gap_is_true_against_brute_force(seed, monkeypatch):
    problem = tiny(seed)
    optimum = brute_force_optimum(problem)
    if optimum == np.inf:
        with pytest.raises(NoSplits) as failure:
            proposal(problem)
        assert failure.value.proven
        return
    assert checked(problem).objective == pytest.approx(optimum, rel=1e-4)
    assert optimum * (1 - 1e-4) <= proposal(problem).lower_bound <= optimum * (1 + 1e-6)
    monkeypatch.setattr(branching, "_MOST_NODES", 0)
    assert proposal(problem).lower_bound <= optimum * (1 + 1e-6)


def test_a_multiplier_is_the_slope_of_the_objective():
    topology = network(("ab", 10 * M, 0), ("ab2", 10 * M, 5e-3))

    def plan(bound):
        return checked(Problem.on(topology, [Demand("x", "a", "b", M, bound), Demand("y", "a", "b", 9 * M)]))

    slope = (plan(2.49e-3).objective - plan(2.51e-3).objective) / 2e-5
    assert plan(2.5e-3).splits["x"][0].multiplier == pytest.approx(slope, rel=0.01)
    assert slope > 0.1


def test_closed_links_take_nothing_even_when_listed():
    topology = network(("ab", M, 1e-2), ("ab1", M, 0, "down"), ("ab2", M, 0, "draining"), ("ab3", M, 0))
    paths = (("ab1",), ("ab2",), ("ab3",), ("gone",), ("ab",))
    demands = [Demand("x", "a", "b", 1000), Demand("y", "a", "b", 1000, 1, paths), Demand("z", "b", "a", 0)]
    plan = checked(replace(Problem.on(topology, demands, None, True), capacity=(M, M, M, 0)))
    assert {name: [split.links for split in own] for name, own in plan.splits.items()} == {
        "x": [("ab",)],
        "y": [("ab",)],
        "z": [],
    }


def test_no_demands():
    plan = checked(Problem.on(network(("ab", M, 0)), []))
    assert (plan.objective, plan.gap, plan.splits) == (0, 0, {})


@pytest.mark.parametrize(
    "model", [Mm1(), Quadratic(default=1), Quadratic({"ab": 0}, 1), Quadratic(default=0)]
)
@pytest.mark.parametrize(("capacity", "rate"), [(10, 17), (M, 2 * M - 200), (4 * 10**11, 7 * 10**11)])
def test_links_of_any_size_stay_under_capacity(model, capacity, rate):
    topology = network(("ab", capacity, 0), ("ab2", capacity, 0.05))
    assert len(checked(Problem.on(topology, [Demand("x", "a", "b", rate)], model)).splits["x"]) == 2


def test_too_much_traffic_is_proved_so_and_refused():
    problem = scaled(mesh(6), 3)
    with pytest.raises(NoSplits) as failure:
        proposal(problem)
    assert failure.value.proven
    with pytest.raises(Refusal) as refusal:
        rebalance(problem)
    assert refusal.value.code == "insufficient_capacity"


def test_an_unknown_node_is_a_bad_request():
    with pytest.raises(InvalidRequest, match="no node 'z'"):
        rebalance(Problem.on(network(("ab", M, 0)), [Demand("x", "a", "z", 1)]))


def test_the_time_limit_returns_the_best_so_far(monkeypatch):
    problem = mesh(3)
    optimum, ticks = checked(problem).objective, itertools.count()
    monkeypatch.setattr(search, "monotonic", lambda: next(ticks))
    plan = checked(problem, time_limit=4)
    assert plan.timed_out
    assert not plan.optimal
    assert plan.lower_bound < optimum < plan.objective
    with pytest.raises(Refusal) as refusal:
        rebalance(mesh(7, peak=3), Options(time_limit=1))
    assert refusal.value.code == "search_timeout"


def test_problems_and_plans_pickle_and_progress_rises():
    seen = []
    plan = rebalance(pickle.loads(pickle.dumps(paper())), Options(), seen.append)
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert seen == sorted(seen)
    assert 0 < seen[-1] <= 1


def test_a_path_that_no_price_on_delay_would_find():
    """The middle link is dearer than any mix of the fast one and the slow one, but the slow one is late."""
    topology = network(("ab", 10**9, 1e-3), ("ab2", 10**9, 9e-3), ("ab3", 10**9, 11e-3))
    instance = IndexedProblem(Problem.on(topology, [Demand("x", "a", "b", M, 0.01)]))
    state, prices = search.ConvexSearch(instance, Options(), lambda _: None), np.array([10.0, 9.0, 0.0])
    state.paths.add([(0, (0,))])
    rough = pricing.cheapest(instance, state.paths, prices, instance.idle)
    exact = labels.settle(state, prices, rough)
    assert rough.floor[0] < 9 < rough.cost[0]
    assert (state.paths.routes[exact.path[0]], exact.floor[0], exact.cost[0]) == ((1,), 9, 9)

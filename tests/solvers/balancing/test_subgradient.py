import pickle
import random
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import pytest

from service.model.demand import Demand, Options, Problem, Quadratic
from service.model.errors import Refusal
from service.model.plan_checker import evaluate, path_delay
from service.solvers.balancing import rebalance
from service.solvers.balancing.subgradient.history import MOST_ROUNDS
from tests.solvers.balancing.problems import CASE, bounded_like, mesh, network, paper

DUAL = Options("subgradient")


def solve(problem, **options):
    plan = rebalance(problem, replace(DUAL, **options))
    assert not evaluate(problem, plan.splits).violations
    return plan


def by_listed_path(problem, plan):
    found = {s.links: s for d in problem.demands for s in (*plan.splits[d.id], *plan.unused.get(d.id, ()))}
    return [found.get(path) for demand in problem.demands for path in demand.paths]


def stretched(problem, factor):
    links = [replace(link, delay=link.delay * factor) for link in problem.topology.listed_links]
    return replace(problem, topology=type(problem.topology)(problem.topology.nodes, links))


def rival_splits(problem, seed):
    """Good splits by another measure, so that bounds taken from them bind."""
    rng = random.Random(seed)
    model = Quadratic({link.id: rng.uniform(1, 20) for link in problem.topology.links})
    return solve(replace(problem, delay_model=model)).splits


def all_paths_bound(problem, seed):
    rival, own = rival_splits(problem, seed), solve(problem).splits
    delays, demands = evaluate(problem, rival).link_delays, []
    for demand in problem.demands:
        paths = tuple(dict.fromkeys(split.links for split in rival[demand.id] + own[demand.id]))
        bound = 1.01 * max(path_delay(delays, path) for path in paths)
        demands.append(replace(demand, paths=paths, max_delay=bound))
    return replace(problem, demands=tuple(demands), bound_unused_paths=True)


@pytest.mark.parametrize(
    ("bounds", "unused", "step"),
    [(False, True, None), (True, True, None), (True, False, None), (True, True, 0.008)],
)
def test_the_papers_example(bounds, unused, step):
    problem, published = (
        paper(bounds, unused),
        CASE["published"]["with_bounds" if bounds else "without_bounds"],
    )
    plan = solve(problem, step=step)
    splits = by_listed_path(problem, plan)
    assert plan.objective * 1e3 == pytest.approx(published["objective"], abs=0.005)
    assert [s.rate / 1e6 if s else 0 for s in splits] == pytest.approx(published["path_mbps"], abs=0.01)
    multipliers = published.get("multipliers", [0] * 6)
    assert [s.multiplier if s else 0 for s in splits] == pytest.approx(multipliers, abs=0.001)
    assert not plan.reoptimized
    assert plan.optimal == unused  # the dual bound cannot see which paths will be used


def test_generated_paths_reach_the_papers_optimum():
    assert solve(paper(listed=False)).objective * 1e3 == pytest.approx(198.16, abs=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_convex_across_scales(seed):
    free = stretched(mesh(seed, peak=(0.95, 0.6, 0.3)[seed % 3]), (1, 1e-3, 100)[seed // 4])
    for problem in (free, all_paths_bound(free, seed)):
        dual, convex = solve(problem), rebalance(problem)
        assert dual.optimal
        assert dual.objective == pytest.approx(convex.objective, rel=2e-4)
        assert dual.history[-1].lower_bound <= convex.objective * (1 + 1e-9)
        assert len(dual.history) < 200


@pytest.mark.parametrize("seed", [1, 2, 4, 6, 7, 8])
def test_with_only_used_paths_bound_it_beats_the_splits_that_set_the_bounds(seed):
    free = mesh(seed, peak=(0.95, 0.8, 0.3)[seed % 3])
    rival = rival_splits(free, seed)
    plan = solve(bounded_like(free, rival, 1.02))
    assert solve(free).objective * (1 - 1e-4) <= plan.lower_bound <= plan.objective
    assert plan.objective <= evaluate(free, rival).objective


def test_a_long_unused_path_matters_only_when_asked():
    topology = network(("ab", 10**8, 1e-3), ("ac", 10**8, 0.05), ("cb", 10**8, 0.05))
    problem = Problem.on(topology, [Demand("d", "a", "b", 10**7, 0.01, (("ab",), ("ac", "cb")))])
    assert [split.links for split in solve(problem).splits["d"]] == [("ab",)]
    with pytest.raises(Refusal) as refused:
        solve(replace(problem, bound_unused_paths=True))
    assert refused.value.code == "bound_unreachable"


@pytest.mark.parametrize(
    "model", [None, Quadratic(default=2), Quadratic({"ab1": 0}, 2), Quadratic(default=0)]
)
def test_nearly_full_links(model):
    topology = network(("ab1", 10**9, 1e-3), ("ab2", 10**8, 2e-3))
    problem = Problem.on(topology, [Demand("d", "a", "b", 1_099_000_000)], model)
    assert solve(problem).objective == pytest.approx(rebalance(problem).objective, rel=1e-3)


def test_nothing_to_send():
    plan = solve(Problem.on(network(("ab", 10**6, 0)), [Demand("d", "a", "b", 0, 1e-9)]))
    assert (plan.objective, plan.splits) == (0, {"d": ()})


@pytest.mark.parametrize(
    "options",
    [
        {"step": 1e-7, "max_rounds": 200},
        {"step": 1e6, "max_rounds": 200},
        {"max_rounds": 1},
        {"time_limit": 0},
    ],
)
def test_without_sound_splits_it_fails_with_its_own_code(options):
    with pytest.raises(Refusal) as refused:
        solve(paper(), **options)
    assert refused.value.code == "not_converged"
    assert refused.value.facts["rounds"] == options.get("max_rounds", 1)
    assert refused.value.facts["timed_out"] == ("time_limit" in options)


def test_a_step_that_oscillates_claims_no_optimum():
    plan = solve(paper(), step=1, max_rounds=100)
    assert not plan.optimal
    assert plan.lower_bound <= 0.19816 < plan.objective


def test_history_and_progress():
    told = []
    plan = pickle.loads(pickle.dumps(rebalance(paper(), replace(DUAL, step=0.0008), told.append)))
    first, last = plan.history[0], plan.history[-1]
    assert len(plan.history) <= MOST_ROUNDS < last.number
    assert (first.number, first.objective) == (1, pytest.approx(0.19705, abs=1e-5))
    assert (first.excess, last.excess) == (pytest.approx(0.08168 - 0.076, abs=1e-5), 0)
    assert all(a.number < b.number and a.lower_bound <= b.lower_bound for a, b in pairwise(plan.history))
    published = {("one", ("1-2", "2-4")): 0.385, ("two", ("2-5",)): 0.115}
    assert {each[:2]: each[2] for each in last.multipliers} == pytest.approx(published, abs=0.002)
    assert {each[:2]: each[2] for each in first.multipliers} == dict.fromkeys(published, 0)
    assert told == sorted(told)
    assert 0 <= told[0] < told[-1] <= 1


def test_the_search_needs_no_conic_solver():
    script = (
        "import pickle, sys\n"
        "from service.solvers.balancing import rebalance\n"
        "plan = rebalance(*pickle.load(sys.stdin.buffer))\n"
        "sys.exit(not plan.optimal or 'cvxpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps((paper(), DUAL)), check=True)

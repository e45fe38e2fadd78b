import itertools
from dataclasses import replace

import numpy as np
import pytest

from service.model.demand import Demand, Options, Problem
from service.model.errors import Refusal
from service.model.plan import Split
from service.model.plan_checker import evaluate
from service.solvers.balancing import rebalance
from service.solvers.balancing.finishing import finish
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.paths import NoSplits, Paths, ProposedSplits
from tests.solvers.balancing.problems import bounded_like, mesh, network, paper

M = 10**6
TWINS = network(("ab", 10 * M, 0), ("ab2", 10 * M, 0))


def finished(problem, rates):
    instance = IndexedProblem(problem)
    return finish(
        instance, ProposedSplits(Paths(instance), np.array(rates), np.zeros(len(rates)), 0), Options(), 0
    )


@pytest.mark.parametrize(("seed", "cap"), [(0, 1), (1, 1), (3, 2), (4, None), (7, 2), (7, None)])
def test_splits_are_few_large_and_whole(seed, cap):
    problem = mesh(seed)
    plan = rebalance(problem, Options(max_paths=cap, min_share=0.05))
    assert not evaluate(problem, plan.splits).violations
    for demand in problem.demands:
        rates = [split.rate for split in plan.splits[demand.id]]
        assert len(rates) <= (cap or 20)
        assert min(rates) >= 0.05 * demand.rate - 1
        assert all(type(rate) is int for rate in rates)


def test_a_cap_respects_bounds():
    problem = mesh(4)
    problem = bounded_like(problem, rebalance(problem, Options(max_paths=1)).splits, 1.05)
    plan = rebalance(problem, Options(max_paths=1))
    assert not evaluate(problem, plan.splits).violations
    assert {len(own) for own in plan.splits.values()} == {1}


def test_unsplit_demands_are_packed_where_they_fit():
    problem = Problem.on(TWINS, [Demand(str(i), "a", "b", size * M) for i, size in enumerate((6, 5, 4, 3))])
    best = min(
        evaluate(
            problem, {d.id: [Split((link,), d.rate)] for d, link in zip(problem.demands, links, strict=True)}
        ).objective
        for links in itertools.product(("ab", "ab2"), repeat=4)
    )
    assert rebalance(problem, Options(max_paths=1)).objective == pytest.approx(best)


def test_a_cap_that_cannot_be_met_says_what_would_work():
    with pytest.raises(Refusal) as refusal:
        rebalance(Problem.on(TWINS, [Demand("x", "a", "b", 15 * M)]), Options(max_paths=1))
    assert (refusal.value.code, refusal.value.facts["paths_needed"]) == ("too_few_paths", 2)


def test_a_small_split_stays_if_nothing_works_without_it():
    topology = network(("ab", 10**10, 0), ("ab2", M, 0))
    assert len(rebalance(Problem.on(topology, [Demand("x", "a", "b", 10**10)])).splits["x"]) == 2


def test_dust_on_a_slow_path_goes():
    topology = network(("ab", 10 * M, 0), ("ab2", 10 * M, 1))
    problem = Problem.on(topology, [Demand("x", "a", "b", M, 0.01, (("ab",), ("ab2",)))])
    assert [(split.links, split.rate) for split in finished(problem, [M - 9.5, 9.5]).splits["x"]] == [
        (("ab",), M)
    ]


def test_a_proposal_that_breaks_a_bound_is_mended_or_refused():
    unbound = [17.92e6, 0, 2.08e6, 0, 7.55e6, 12.45e6]
    plan = finished(paper(), unbound)
    assert plan.reoptimized
    assert plan.objective == pytest.approx(0.19816, abs=1e-5)
    tighter = tuple(replace(demand, max_delay=0.05) for demand in paper().demands)
    with pytest.raises(NoSplits):
        finished(replace(paper(), demands=tighter), unbound)

import math
from dataclasses import replace

import numpy as np
import pytest

from service.model.demand import Demand, Problem, Quadratic
from service.model.errors import InvalidRequest
from service.model.igp import igp_routing
from service.model.network import Link, Node, Topology
from service.model.plan import Split, moved_traffic, whole_rates
from service.model.plan_baseline import igp_splits
from service.model.plan_checker import evaluate
from tests.solvers.balancing.problems import CASE, mesh, network, paper

M = 10**6
NETWORK = network(
    ("ab", 10 * M, 1e-3),
    ("ba", 10 * M, 1e-3),
    ("bc", 20 * M, 2e-3),
    ("ac", 4 * M, 9e-3),
    ("ac-down", 10 * M, 0, "down"),
    ("ac-draining", 10 * M, 0, "draining"),
)
DEMAND = Demand("x", "a", "c", 4 * M)


def kinds(demand, *splits, new=True, **problem):
    given = {"x": [Split(tuple(path.split()), rate) for path, rate in splits]}
    return [
        each.kind for each in evaluate(Problem.on(NETWORK, [demand], **problem), given, new=new).violations
    ]


def test_mm1_against_the_formula():
    result = evaluate(Problem.on(NETWORK, [DEMAND]), {"x": [Split(("ab", "bc"), 3 * M), Split(("ac",), M)]})
    delays = (12 / 7e3 + 12 / 17e3 + 3e-3, 12 / 3e3 + 9e-3)
    assert result.delays["x"] == pytest.approx(delays)
    assert result.objective == pytest.approx(0.75 * delays[0] + 0.25 * delays[1])
    assert (result.loads["bc"], result.max_utilization, result.violations) == (3 * M, 0.3, ())


def test_quadratic_against_the_paper():
    problem, published = paper(bounds=False), CASE["published"]["without_bounds"]
    rates = iter(published["path_mbps"])
    splits = {d.id: [Split(path, round(next(rates) * M)) for path in d.paths] for d in problem.demands}
    assert evaluate(problem, splits).objective * 1e3 == pytest.approx(published["objective"], abs=0.01)
    assert {each.kind for each in evaluate(paper(), splits).violations} == {"bound_broken"}


@pytest.mark.parametrize(
    ("splits", "expected"),
    [
        ([("ab", 4 * M)], "broken_path"),
        ([("bc", 4 * M)], "broken_path"),
        ([("", 4 * M)], "broken_path"),
        ([("ab zz", 4 * M)], "broken_path"),
        ([("ab ba ab bc", 4 * M)], "broken_path"),
        ([("ac-down", 4 * M)], "link_down"),
        ([("ac-draining", 4 * M)], "link_draining"),
        ([("ab bc", 4 * M - 1)], "wrong_total"),
        ([("ab bc", 5 * M), ("ac", -M)], "wrong_total"),
        ([], "wrong_total"),
        ([("ac", 4 * M)], "link_full"),
    ],
)
def test_each_fault_is_named(splits, expected):
    assert kinds(DEMAND, *splits) == [expected]


def test_splits_in_force_may_stay_on_draining_and_unlisted_paths():
    listed = replace(DEMAND, paths=(("ac",),))
    assert kinds(listed, ("ac-draining", 4 * M)) == ["unlisted_path", "link_draining"]
    assert kinds(listed, ("ac-draining", 4 * M), new=False) == []
    assert kinds(listed, ("ac-down", 4 * M), new=False) == ["link_down"]


def test_an_unused_path_is_bound_only_on_request():
    demand = replace(DEMAND, max_delay=8e-3, paths=(("ab", "bc"), ("ac",), ("ac-down",)))
    assert kinds(demand, ("ab bc", 4 * M), ("ac", 0)) == []
    assert kinds(demand, ("ab bc", 4 * M - 1), ("ac", 1)) == ["bound_broken"]
    assert kinds(demand, ("ab bc", 4 * M), bound_unused_paths=True) == ["bound_broken"]


def test_a_link_with_nothing_left_and_an_unknown_demand():
    problem = replace(Problem.on(NETWORK, [DEMAND]), capacity=(0,) * 6)
    result = evaluate(problem, {"x": [Split(("ac",), 4 * M)], "y": []})
    assert [each.kind for each in result.violations] == ["unknown_demand", "link_full"]
    assert result.objective == result.max_utilization == result.delays["x"][0] == math.inf


def test_a_missing_coefficient_is_not_guessed():
    with pytest.raises(InvalidRequest, match="'bc'"):
        kinds(DEMAND, ("ab bc", 4 * M), delay_model=Quadratic({"ab": 1}))


def test_whole_rates_are_exact_past_the_precision_of_floats():
    assert whole_rates(10, [1, 0, 1, 1]) == [4, 0, 3, 3]
    assert sum(whole_rates(2**62 + 1, [0.1, 0.2, 0.7])) == 2**62 + 1


def test_growth_is_not_movement():
    before = {"x": [Split(("p",), 6), Split(("q",), 4)], "y": [Split(("p",), 5)], "gone": [Split(("p",), 1)]}
    after = {"x": [Split(("p",), 1), Split(("r",), 9)], "y": [Split(("p",), 8)], "new": [Split(("p",), 2)]}
    assert moved_traffic(before, after) == {"x": 9, "y": 0, "new": 0}


def grid():
    """Corner to corner, it has 705,432 shortest paths."""
    cells = [(x, y) for x in range(12) for y in range(12)]
    steps = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    links = [Link(f"{a}{b}", str(a), str(b), 10**10, 1e-3) for a, b in steps]
    return Problem.on(
        Topology([Node(str(a)) for a in cells], links), [Demand("x", "(0, 0)", "(11, 11)", 10**9)]
    )


@pytest.mark.parametrize("make", [grid, lambda: mesh(0, chords=25, demands=60)])
def test_the_baseline_loads_links_as_the_routing_matrix_does(make):
    problem = make()
    routing, splits = igp_routing(problem.topology), igp_splits(problem.topology, problem.demands)
    traffic = np.zeros(len(routing.pairs))
    for demand in problem.demands:
        traffic[routing.pairs.index((demand.source, demand.destination))] += demand.rate
    result = evaluate(problem, splits)
    assert not result.violations
    assert [result.loads[link] for link in routing.links] == pytest.approx(routing.matrix @ traffic, abs=100)
    assert 1 < max(map(len, splits.values())) <= len(routing.links)


def test_the_baseline_keeps_draining_links_and_may_have_no_route():
    splits = igp_splits(NETWORK, [DEMAND, Demand("back", "c", "a", 1), Demand("lost", "z", "a", 1)])
    assert splits == {"x": (Split(("ac",), 2 * M), Split(("ac-draining",), 2 * M)), "back": (), "lost": ()}

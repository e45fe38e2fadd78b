"""Bad splits for every kind of violation of a plan, and the plan checker's figures against arithmetic."""

from dataclasses import replace
from math import inf
from typing import get_args

import pytest

from service.model.demand import Demand, Mm1, Problem, Quadratic
from service.model.network import Link, Node, Topology
from service.model.plan import PlanViolationKind, Split
from service.model.plan_checker import evaluate

M = 10**6
TOPOLOGY = Topology(
    [Node(name, 0) for name in "abc"],
    [Link(name, name[0], name[1], 10 * M, 1e-3) for name in ("ab", "ba", "bc", "cb", "ac")]
    + [Link(status, "a", "c", 10 * M, 1e-3, status=status) for status in ("down", "draining")],
)
DEMAND = Demand("d", "a", "c", 4 * M)
DIRECT, DETOUR = ("ac",), ("ab", "bc")


def on(path, rate=4 * M):
    return {"d": [Split(tuple(path.split()), rate)]}


BAD = [  # kind, detail, changes to the demand, splits, then the demand, link and path that are named
    ("unknown_demand", "no demand 'x'", {}, on("ac") | {"x": []}, ("x", None, None)),
    ("broken_path", "'gone' does not exist", {}, on("gone"), ("d", None, ("gone",))),
    ("broken_path", "starts at 'b'", {}, on("bc"), ("d", None, ("bc",))),
    ("broken_path", "returns to 'a'", {}, on("ab ba ac"), ("d", None, ("ab", "ba", "ac"))),
    ("broken_path", "returns to 'b'", {}, on("ab bc cb"), ("d", None, ("ab", "bc", "cb"))),
    ("broken_path", "ends at 'b'", {}, on("ab"), ("d", None, ("ab",))),
    ("unlisted_path", "path ab, bc", {"paths": (DIRECT,)}, on("ab bc"), ("d", None, DETOUR)),
    ("link_down", "is down", {}, on("down"), ("d", "down", ("down",))),
    ("link_draining", "is draining", {}, on("draining"), ("d", "draining", ("draining",))),
    ("wrong_total", "carry 0 of", {}, {}, ("d", None, None)),
    ("wrong_total", "carry 4000001 of", {}, on("ac", 4 * M + 1), ("d", None, None)),
    ("wrong_total", "whole", {}, {"d": [Split(DIRECT, 4 * M + 1), Split(DETOUR, -1)]}, ("d", None, None)),
    ("wrong_total", "whole", {"rate": 1}, {"d": [Split(DIRECT, 0.5), Split(DETOUR, 0.5)]}, ("d", None, None)),
    ("link_full", "under 10000000", {"rate": 10 * M}, on("ac", 10 * M), (None, "ac", None)),
    (
        "bound_broken",
        "ab, bc of demand 'd' takes 6 ms, against a bound of 5.9 ms",
        {"max_delay": 5.9e-3},
        on("ab bc"),
        ("d", None, DETOUR),
    ),
    ("bound_broken", "takes", {"rate": 1, "max_delay": 1e-3}, on("ac", 1), ("d", None, DIRECT)),
]


def test_every_kind_of_violation_has_bad_splits():
    assert {kind for kind, *_ in BAD} == set(get_args(PlanViolationKind))


@pytest.mark.parametrize(("kind", "says", "changes", "splits", "named"), BAD)
def test_bad_splits_are_refused_with_their_reason(kind, says, changes, splits, named):
    problem = Problem.on(TOPOLOGY, [replace(DEMAND, **changes)])
    [found] = evaluate(problem, splits).violations
    assert (found.kind, (found.demand, found.link, found.path)) == (kind, named)
    assert says in found.detail
    may_stay = kind in ("unlisted_path", "link_draining")
    assert evaluate(problem, splits, new=False).violations == (() if may_stay else (found,))


@pytest.mark.parametrize("path", ["down", "ab"])
def test_a_path_that_cannot_carry_traffic_loads_no_link(path):
    result = evaluate(Problem.on(TOPOLOGY, [replace(DEMAND, max_delay=1e-6)]), on(path))
    assert not any(result.loads.values()) and result.delays == {"d": (inf,)}
    assert len(result.violations) == 1


def test_an_unused_path_is_bound_only_on_request_and_only_while_it_is_open():
    demand = replace(DEMAND, max_delay=4e-3, paths=(DIRECT, DETOUR, ("down",), ("gone",)))
    splits = {"d": [Split(DIRECT, 4 * M), Split(DETOUR, 0), Split(("down",), 0)]}
    assert evaluate(Problem.on(TOPOLOGY, [demand]), splits).violations == ()
    [found] = evaluate(Problem.on(TOPOLOGY, [demand], bound_unused_paths=True), splits).violations
    assert (found.kind, found.path) == ("bound_broken", DETOUR)


@pytest.mark.parametrize(
    ("model", "busy", "idle", "objective"),
    [(Mm1(12_000), 3e-3, 2.2e-3, 6e-3), (Quadratic({"ab": 3, "bc": 3}), 8e-3, 0, 16e-3)],
)
def test_the_figures_of_a_sound_plan(model, busy, idle, objective):
    result = evaluate(Problem.on(TOPOLOGY, [DEMAND], model), on("ab bc"))
    assert (result.link_delays["ab"], result.link_delays["ac"]) == pytest.approx((busy, idle))
    assert result.delays["d"] == pytest.approx((2 * busy,))
    assert result.objective == pytest.approx(objective)
    assert (result.utilization["ab"], result.utilization["ac"], result.max_utilization) == (0.4, 0, 0.4)


def test_a_link_with_no_capacity_left_is_full_only_if_it_is_used():
    problem = Problem(TOPOLOGY, (0,) * len(TOPOLOGY.links), (replace(DEMAND, max_delay=1.0),))
    result = evaluate(problem, on("ac"))
    assert (result.utilization["ac"], result.utilization["ab"], result.objective) == (inf, 0, inf)
    assert [each.kind for each in result.violations] == ["link_full", "bound_broken"]
    assert "crosses a full link" in result.violations[1].detail


def test_an_empty_problem_costs_nothing():
    result = evaluate(Problem.on(Topology([], []), []), {})
    assert (result.objective, result.max_utilization, result.violations) == (0, 0, ())


def test_every_bit_counts_towards_a_load_even_on_a_draining_link():
    result = evaluate(Problem.on(TOPOLOGY, [replace(DEMAND, rate=1)]), on("draining", 1))
    assert result.loads["draining"] == 1
    result = evaluate(Problem.on(TOPOLOGY, [replace(DEMAND, rate=10 * M - 1)]), on("ac", 10 * M - 1))
    assert result.violations == () and result.link_delays["ac"] == pytest.approx(12_000.001)

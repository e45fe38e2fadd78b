"""The papers' formulation on SCIP against the exact search, with which it shares no reasoning."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import pytest

import api_schemas as wire
from service.formats.wire import FLOW_REQUEST, parse_topology
from service.model.checker import check_admission
from service.model.delay import cost
from service.model.errors import Refusal
from service.model.flow import Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.solvers.routing import find_route, misocp, try_route
from service.solvers.routing.kernel.layout import FASTEST
from service.solvers.routing.misocp import scip
from service.solvers.routing.objectives import optimise
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.workspace import Outcome
from tests.solvers.routing.instances import random_instance
from tests.solvers.routing.validator import METHODS, score

CASES = json.loads((Path(__file__).parents[2] / "cases" / "admission.json").read_text())


def task_for(seed, **changes):
    ledger, request, _ = random_instance(seed, nodes=6, links=13, flows=12)
    return RoutingTask(ledger.snapshot(), replace(request, **changes), 30.0)


def score_of(task, outcome):
    if not outcome.arcs:
        return math.inf
    assert check_admission(task.snapshot, task.request, task.allocation(outcome)) == []
    return score(task.snapshot, task.request, task.allocation(outcome))


def scips_own_value(task, query):
    """From one solve, which goes on where SCIP would otherwise stall and leave the rest to the repair."""
    with patch.dict(scip.IN_A_SERVER, {"limits/stallnodes": -1, "limits/gap": 1e-5}):
        loaded = misocp.load(task, query, task.request.objective, perf_counter() + 30)
    return loaded[1].solve().value if loaded else math.inf


def near(value):
    return pytest.approx(value, rel=2e-5, abs=1e-9)


@pytest.mark.parametrize(
    "objective", [objective for algorithm, objective in METHODS if algorithm == "misocp"]
)
def test_the_optimum_is_that_of_the_exact_search_before_and_after_repair(objective, capfd):
    feasible = 0
    for seed in range(20, 32):
        task = task_for(seed, objective=objective)
        exact, outcome = optimise(task, task.query), misocp.solve(task, task.query)
        expected = score_of(task, exact)
        assert scips_own_value(task, task.query) == near(expected), seed
        assert score_of(task, outcome) == near(expected), seed
        assert outcome.proved
        if outcome.arcs:
            feasible += 1
            assert outcome.bound <= outcome.value == near(abs(expected))
            costs = [cost(task.snapshot.topology, task.allocation(found)) for found in (outcome, exact)]
            assert costs[0] <= costs[1] * (1 + 1e-3), seed
    assert 5 <= feasible < 12
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "change",
    [{"spare_neighbours": False}, {"max_hops": 2}],
    ids=str,
)
def test_the_model_holds_each_term_of_the_query(change):
    """On the first few instances where the term changes the optimum."""
    checked = 0
    for seed in range(400):
        task = task_for(seed)
        query = task.query._replace(**change)
        plain, changed = task.run(task.query), task.run(query)
        if plain.arcs and changed.arcs and not math.isclose(plain.value, changed.value, rel_tol=1e-2):
            assert scips_own_value(task, query) == near(
                cost(task.snapshot.topology, task.allocation(changed))
            )
            if (checked := checked + 1) == 3:
                return
    pytest.fail("too few instances")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    ledger = Ledger(parse_topology(wire.Topology.model_validate(case["topology"])))
    for number, step in enumerate(case["steps"]):
        request = FLOW_REQUEST.to_model(wire.FlowRequest(**step["request"], algorithm="misocp"))
        if "refused" in step:
            with pytest.raises(Refusal) as refused:
                find_route(ledger.snapshot(), request, 30.0)
            assert refused.value.code == step["refused"]
            continue
        route = find_route(ledger.snapshot(), request, 30.0)
        assert route.optimal and list(route.allocation.links) == step["links"]
        assert route.allocation.rates == pytest.approx(step["rates_bps"], rel=1e-4)
        ledger.add(Flow(str(number), request, route))


def test_a_path_that_is_late_within_scips_tolerance_is_cut_off():
    links = [Link("cheap", "a", "b", 10**9, 1e-3), Link("dear", "a", "b", 10**10, 1e-3, rate_cost=5)]
    snapshot = Ledger(Topology([Node("a"), Node("b")], links)).snapshot()
    task = RoutingTask(snapshot, FlowRequest("a", "b", 10**6, 10**8, deadline=1.0), 30.0)
    on_cheap = task.run(task.query._replace(goal=FASTEST), closed=[1]).value
    assert misocp.solve(task, task.query._replace(deadline=on_cheap)).arcs == [0]
    just_short = task.query._replace(deadline=on_cheap * (1 - 8e-10))
    assert scips_own_value(task, just_short) == near(1000)
    outcome = misocp.solve(task, just_short)
    assert outcome.arcs == [1] and outcome.proved


def test_no_time_gives_nothing_and_proves_nothing():
    task = next(task for task in map(task_for, range(20)) if task.run(task.query).arcs)
    assert misocp.solve(task, task.query._replace(budget=0)) == Outcome([], [], math.inf, math.inf, False)


@pytest.mark.parametrize(
    "objective", [objective for algorithm, objective in METHODS if algorithm == "misocp"]
)
def test_a_solve_cut_short_gives_a_valid_answer_and_a_true_bound(objective, monkeypatch):
    monkeypatch.setitem(scip.IN_A_SERVER, "limits/solutions", 1)  # as a time limit, but on any machine
    cut_short = 0
    for seed in range(20, 28):
        task = task_for(seed, objective=objective)
        outcome = misocp.solve(task, task.query)
        if outcome.arcs:
            cut_short += not outcome.proved
            optimum = abs(score_of(task, optimise(task, task.query)))
            assert outcome.bound * (1 - 2e-5) <= optimum <= outcome.value * (1 + 2e-5), seed
            assert score_of(task, outcome) < math.inf and 0 <= outcome.gap <= 1
    assert cut_short


def test_threads_solve_side_by_side():
    def allocation(seed):
        task = task_for(seed, algorithm="misocp")
        route = try_route(task.snapshot, task.request, 30.0)
        return route and route.allocation

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(allocation, range(6)))
    assert any(together) and together == list(map(allocation, range(6)))

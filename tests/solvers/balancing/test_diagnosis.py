import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from service.model.demand import Demand, Options, Problem
from service.model.errors import Refusal
from service.model.network import Topology
from service.model.plan_checker import evaluate
from service.solvers.balancing import rebalance
from service.solvers.balancing.diagnosis import diagnose
from tests.solvers.balancing.problems import bounded_like, mesh, network, paper

M = 10**6


@pytest.fixture(params=["convex", "subgradient"])
def options(request):
    return Options(request.param, max_rounds=300)


def refusal(problem, options, code):
    with pytest.raises(Refusal) as refused:
        rebalance(problem, options)
    assert refused.value.code == code
    return json.loads(json.dumps(refused.value.facts, allow_nan=False))


def changed(problem, change):
    return replace(problem, demands=tuple(replace(d, **change(d)) for d in problem.demands))


def times(problem, scale):
    return changed(problem, lambda d: {"rate": round(d.rate * scale)})


def eased(problem, needed_ms):
    return changed(problem, lambda d: {"max_delay": needed_ms[d.id] / 1e3} if d.id in needed_ms else {})


def works(problem, options):
    return not evaluate(problem, rebalance(problem, options).splits).violations


def largest_scale(problem):
    """By one LP over each demand's flow on each link."""
    topology, count = problem.topology, len(problem.demands)
    nodes, unit = [node.id for node in topology.nodes], max(problem.capacity)
    incidence = [[(link.source == n) - (link.target == n) for link in topology.links] for n in nodes]
    supply = [
        d.rate / unit * ((d.source == n) - (d.destination == n)) for d in problem.demands for n in nodes
    ]
    flows = np.c_[np.kron(np.eye(count), incidence), -np.array(supply)]
    loads = np.c_[np.tile(np.eye(len(topology.links)), count), np.zeros(len(topology.links))]
    costs = np.r_[np.zeros(flows.shape[1] - 1), -1]
    return linprog(costs, loads, np.array(problem.capacity) / unit, flows, np.zeros(len(flows))).x[-1]


def test_no_route_names_the_links_to_bring_back(options):
    topology = network(("ab", M, 0), ("bc", M, 0, "down"), ("ad", M, 0, "draining"), ("de", M, 0, "down"))
    demands = [
        Demand("fine", "a", "b", 5),
        Demand("cut", "a", "c", 5),
        Demand("listed", "a", "d", 5, None, (("ad",),)),
        Demand("backward", "b", "a", 5),
    ]
    facts = refusal(Problem.on(topology, demands), options, "no_route")
    assert facts == {
        "proven": True,
        "demands": ["cut", "listed", "backward"],
        "links": ["bc", "ad"],
        "unconnected": ["backward"],
    }
    links = [replace(link, status="up") if link.id in facts["links"] else link for link in topology.links]
    assert works(Problem.on(Topology(topology.nodes, links), demands[:3]), options)


@pytest.mark.parametrize(("rate", "fitting"), [(200 * M, 0.5), (75 * M, 1)])
def test_the_saturated_cut(options, rate, fitting):
    topology = network(("ab", 900 * M, 0), ("bc1", 100 * M, 0), ("bc2", 50 * M, 0), ("cd", 900 * M, 0))
    rates = (rate, 100 * M) if fitting < 1 else (rate + 1, rate - 1)
    demands = [
        Demand("near", "a", "b", 300 * M),
        Demand("small", "b", "c", rates[1]),
        Demand("big", "a", "d", rates[0]),
    ]
    facts = refusal(problem := Problem.on(topology, demands), options, "insufficient_capacity")
    assert (facts["links"], facts["demands"], facts["proven"]) == (["bc1", "bc2"], ["big", "small"], True)
    assert 0.98 * fitting < facts["scale"] < facts["fitting_scale"] == pytest.approx(fitting, rel=1e-3)
    assert works(times(problem, facts["scale"]), options)


@pytest.mark.parametrize("seed", range(4))
def test_the_fitting_scale_is_the_maximum_concurrent_flow(options, seed):
    facts = refusal(problem := mesh(seed, peak=8), options, "insufficient_capacity")
    assert facts["fitting_scale"] == pytest.approx(largest_scale(problem), rel=1e-3)
    assert works(times(problem, facts["scale"]), options)


def test_the_scale_for_an_overload_also_meets_the_bounds(options):
    facts = refusal(problem := times(paper(), 4), options, "insufficient_capacity")
    assert works(times(problem, facts["scale"]), options)
    refusal(times(problem, facts["scale"] * 1.05), options, "bounds_too_tight")


def test_one_queue_by_hand(options):
    """12 kbit / (100 − 90 Mbit/s) + 1 ms is 2.2 ms, and 1.3 ms needs 40 Mbit/s free."""
    demands = [Demand("voice", "a", "b", 10 * M, 1.3e-3, (("ab",),)), Demand("bulk", "a", "b", 80 * M)]
    facts = refusal(Problem.on(network(("ab", 100 * M, 1e-3)), demands), options, "bounds_too_tight")
    assert (facts["demands"], facts["links"], facts["proven"]) == (["voice"], ["ab"], True)
    assert 2.2 <= facts["needed_delay_ms"]["voice"] < 2.21
    assert 0.65 < facts["scale"] <= 60 / 90


@pytest.mark.parametrize("unused", [True, False])
def test_both_remedies_work_on_the_papers_network(options, unused):
    problem = changed(paper(bound_unused_paths=unused), lambda _: {"max_delay": 0.06})
    facts = refusal(problem, options, "bounds_too_tight")
    assert facts["proven"]
    assert works(eased(problem, facts["needed_delay_ms"]), options)
    assert works(times(problem, facts["scale"]), options)
    refusal(times(problem, facts["scale"] * 1.04), options, "bounds_too_tight")


def test_a_bound_that_an_empty_network_misses(options):
    topology = network(("ab", 100 * M, 5e-3), ("bc", 100 * M, 5e-3))
    problem = Problem.on(topology, [Demand("far", "a", "c", 40 * M, 8e-3), Demand("near", "a", "b", M, 8e-3)])
    facts = refusal(problem, options, "bound_unreachable")
    assert (facts["demands"], facts["idle_delay_ms"], facts["scale"]) == (["far"], {"far": 10.24}, None)
    assert works(eased(problem, facts["needed_delay_ms"]), options)


def test_where_nothing_is_proved_it_says_so():
    free, options = mesh(1, nodes=8, chords=6, demands=10), Options("subgradient")
    problem = bounded_like(free, rebalance(free).splits, 0.7)
    refused = diagnose(problem, options)
    assert (refused.code, refused.facts["proven"]) == ("bounds_too_tight", False)
    assert "some may exist" in refused.detail
    assert works(eased(problem, refused.facts["needed_delay_ms"]), options)
    assert works(times(problem, refused.facts["scale"]), options)


def test_a_feasible_problem_is_not_called_infeasible(options):
    refused = diagnose(paper(), options)
    assert (refused.code, refused.facts["proven"]) == ("heuristic_gave_up", False)


def test_thousands_of_demands():
    free, options = mesh(0, nodes=50, chords=40, demands=2000), Options("subgradient")
    facts = refusal(problem := times(free, 8), options, "insufficient_capacity")
    assert len(facts["links"]) < 10
    assert works(times(problem, facts["scale"]), options)
    problem = bounded_like(free, rebalance(free, options).splits, 0.9)
    assert works(eased(problem, refusal(problem, options, "bound_unreachable")["needed_delay_ms"]), options)

from dataclasses import replace
from itertools import islice

import pytest

from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology
from service.simulation.experiment import Experiment, estimate, run_experiment
from service.simulation.network import papers_network
from service.simulation.replica import Scenario, decisions, run_replica
from service.simulation.workload import Arrival, Traffic, arrivals

GBIT = 10**9
TREE = Topology(
    map(Node, "abcdefgh"),
    [
        Link(a + b, a, b, GBIT, 1e-3)
        for edge in ("ab", "bc", "cd", "de", "cf", "fg", "bh")
        for a, b in (edge, edge[::-1])
    ],
)


def erlang_b(servers, load):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (5, 4.0)])
def test_one_link_blocks_as_erlang_b(servers, load):
    network = Topology(map(Node, "ab"), [Link("ab", "a", "b", servers * GBIT, 1e-3)])
    # Deadlines so loose that each flow reserves its own rate.
    traffic = Traffic(mean_rate=GBIT, rate_spread=0, beta=1e6)
    experiment = Experiment((Scenario(load=load),), traffic, requests=2000, keep_capacities=True)
    [result] = run_experiment(network, experiment)
    assert result.blocking.mean == pytest.approx(erlang_b(servers, load), abs=0.015)
    assert (result.unequal.mean, result.overprovisioning.mean) == (0, pytest.approx(1))


@pytest.mark.parametrize("scheduler", ["wfq", "scfq"])
def test_on_a_tree_the_choice_of_path_is_no_choice(scheduler):
    network = papers_network(TREE)
    stream = list(islice(arrivals(network, Traffic(), 1), 300))

    def answers(algorithm):
        scenario = Scenario(algorithm, scheduler, slack=1e-3, load=5)
        return [each.route and each.route.allocation for each in decisions(network, stream, scenario)]

    exact = answers("exact")
    assert 0 < exact.count(None) < len(exact)
    assert answers("swpf") == answers("wspf") == exact != answers("era")


def test_a_replica_by_hand():
    network = Topology(map(Node, "abc"), [Link("ab", "a", "b", GBIT, 0), Link("bc", "b", "c", 10 * GBIT, 0)])
    loose = FlowRequest("a", "c", GBIT // 2, 12_000, 1)
    # Met only by all of the first link, and 4 Gbit/s of the second.
    tight = replace(loose, deadline=80e-6 + 12_000 * (3 / 1e9 + 1 / 10e9 + 1 / 4e9))
    impossible = replace(loose, deadline=1e-9)
    stream = [
        *[Arrival(0, 1, impossible)] * 5,  # the warm-up
        Arrival(1, 1.5, tight),
        Arrival(2, 1, loose),  # finds the first link full
        Arrival(3, 1, loose),
        Arrival(3.5, 1, loose),
    ]
    replica = run_replica(network, stream, Scenario(load=1), requests=4)
    assert replica[:3] == pytest.approx((1 / 4, 1 / 3, (5 + 1 + 1) / 3), rel=1e-4)
    with pytest.raises(ValueError, match="5 arrivals to warm up"):
        run_replica(network, stream, Scenario(load=1), requests=5)
    assert run_replica(network, stream, Scenario(load=1, cold_start=True), requests=9).blocking == 6 / 9


def test_results_depend_on_the_seed_alone():
    def measured(scenarios, jobs=1, seed=1):
        experiment = Experiment(scenarios, requests=100, replicas=3, seed=seed)
        return [result[:4] for result in run_experiment(TREE, experiment, jobs)]

    both = Scenario("exact", load=3), Scenario("era", load=10)
    results = measured(both)
    assert results == measured(both, jobs=2) != measured(both, seed=2)
    assert results[:1] == measured(both[:1])
    assert results[0][1].margin > 0


def test_the_lower_estimate_of_qfq_lies_between_wfq_and_qfq():
    scenarios = tuple(Scenario(scheduler=name, load=0.01) for name in ("wfq", "qfq-lower", "qfq"))
    results = run_experiment(TREE, Experiment(scenarios, requests=200, replicas=1))
    wfq, lower, qfq = (result.blocking.mean for result in results)
    assert wfq < lower < qfq


def test_student_intervals():
    # Tables give t = 2.776 for four degrees of freedom.
    assert estimate([1, 2, None, 3, 4, 5]) == pytest.approx((3, 2.776 * 0.5**0.5), abs=1e-3)
    assert estimate([7]) == (7, None)
    assert estimate([None, None]) == (None, None)

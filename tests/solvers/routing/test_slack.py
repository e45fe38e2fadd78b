"""The default slack policy: what it must never change, what it may cost, and that it keeps links open."""

from dataclasses import replace
from itertools import pairwise
from random import Random
from typing import get_args

import pytest

from service.model.audit import audit
from service.model.delay import cost
from service.model.flow import Algorithm, Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.schedulers import SCHEDULERS
from service.solvers.routing import try_route
from service.solvers.routing.slack import PAPERS_SLACK, plans
from service.solvers.routing.task import RoutingTask
from tests.solvers.routing.instances import delay_of, log_uniform, random_instance
from tests.solvers.routing.validator import METHODS

SHARED_SCHEDULERS = {name for name, each in SCHEDULERS.items() if each.shared}

BUDGET = 30.0
TIGHT = FlowRequest("a", "d", 10**6, 36_000, deadline=0.013)


def line(scheduler, default_slack=None, extra_links=()):
    links = [Link(a + b, a, b, 10**9, 1e-3, scheduler) for a, b in pairwise("abcd")]
    return Ledger(Topology(map(Node, "abcd"), [*links, *extra_links], default_slack=default_slack))


def allocate(ledger, request, **changes):
    route = try_route(ledger.snapshot(), replace(request, **changes), BUDGET)
    return route and route.allocation


def instances(count):
    for seed in range(count):
        ledger, request, _ = random_instance(seed, nodes=6, links=13, flows=8)
        yield ledger, replace(request, slack=None)


def admit(ledger, requests):
    """How many are admitted before the first refusal."""
    for request in requests:
        route = try_route(ledger.snapshot(), request, BUDGET)
        if not route:
            break
        ledger.add(Flow(str(len(ledger.flows)), request, route))
    assert audit(ledger.topology, list(ledger.flows.values())) == []
    return len(ledger.flows)


@pytest.mark.parametrize(("algorithm", "objective"), METHODS)
def test_the_policy_refuses_nothing_that_no_slack_admits(algorithm, objective):
    admitted = 0
    for ledger, request in instances(2 if algorithm == "misocp" else 30):
        request = replace(request, algorithm=algorithm, objective=objective)
        if allocate(ledger, request, slack=0):
            assert allocate(ledger, request)
            admitted += 1
    assert admitted


def test_a_deadline_with_no_room_at_all_is_still_met():
    ledger = line("scfq")
    full = allocate(ledger, TIGHT)._replace(rates=(10**9,) * 3)
    request = replace(TIGHT, deadline=delay_of(ledger.snapshot(), TIGHT, full))
    assert allocate(ledger, request)
    assert not allocate(ledger, request, slack=PAPERS_SLACK)


def test_the_plain_query_comes_last_even_when_time_has_run_out():
    for budget in (BUDGET, 0.0):
        task = RoutingTask(line("drr").snapshot(), TIGHT, budget)
        assert list(plans(task))[-1]._replace(budget=budget) == task.query


def test_the_first_plan_is_feasible_and_without_drr_costs_at_most_a_fifth_more():
    dearer = 0
    for ledger, request in instances(250):
        if not (plain := allocate(ledger, request, slack=0)):
            continue
        topology, task = ledger.topology, RoutingTask(ledger.snapshot(), request, BUDGET)
        assert task.run(next(plans(task))).arcs
        schedulers = {topology.link(link).scheduler for link in plain.links}
        roomy = allocate(ledger, request)
        if not schedulers & SHARED_SCHEDULERS:
            assert roomy == plain
        elif "drr" not in schedulers:
            assert cost(topology, roomy) <= 1.2 * cost(topology, plain) * (1 + 1e-5)
            dearer += cost(topology, roomy) > cost(topology, plain)
    assert dearer >= 5


@pytest.mark.parametrize(
    ("own", "default", "slack"),
    [(0.1, None, 0.1), (None, 0.2, 0.2), (0, 0.2, 0), (None, 0, 0), (0.1, 0.2, 0.1)],
)
def test_a_stated_slack_shortens_the_deadline_and_does_nothing_else(own, default, slack):
    task = RoutingTask(line("drr", default).snapshot(), replace(TIGHT, slack=own), BUDGET)
    assert list(plans(task)) == [task.query._replace(deadline=TIGHT.deadline * (1 - slack))]


@pytest.mark.parametrize("scheduler", ["wfq", "qfq"])
def test_a_network_without_shared_links_is_not_even_probed(scheduler):
    task = RoutingTask(line(scheduler).snapshot(), TIGHT, BUDGET)
    assert list(plans(task)) == [task.query]
    assert not task.graph.idle  # any search leaves its workspace there


def test_a_cheapest_path_without_shared_links_gets_no_room():
    ledger = line("drr", extra_links=[Link("ad", "a", "d", 10**9, 1e-3)])
    assert allocate(ledger, TIGHT) == allocate(ledger, TIGHT, slack=0)


@pytest.mark.parametrize("scheduler", sorted(SHARED_SCHEDULERS))
def test_a_flow_with_time_to_spare_reserves_only_its_rate(scheduler):
    assert allocate(line(scheduler), TIGHT, deadline=0.5).rates == (TIGHT.rate,) * 3


def test_a_slow_flow_beside_a_fast_one_on_drr_reserves_four_times_its_need_and_no_more():
    ledger = line("drr")
    admit(ledger, [replace(TIGHT, rate=10**8, deadline=0.5)])
    assert allocate(ledger, TIGHT, deadline=0.5).rates == (4 * TIGHT.rate,) * 3


@pytest.mark.parametrize("algorithm", get_args(Algorithm))
@pytest.mark.parametrize("scheduler", sorted(SHARED_SCHEDULERS))
def test_every_algorithm_leaves_room_for_a_second_flow(scheduler, algorithm):
    ledger = line(scheduler)
    assert admit(ledger, [replace(TIGHT, algorithm=algorithm), TIGHT]) == 2
    assert admit(line(scheduler), [replace(TIGHT, slack=PAPERS_SLACK)] * 2) == 1


@pytest.mark.parametrize("scheduler", sorted(SHARED_SCHEDULERS))
@pytest.mark.parametrize("seed", range(5))
def test_small_flows_do_not_close_a_link_after_a_few(scheduler, seed):
    rng, ledger = Random(seed), line(scheduler)
    requests = [
        replace(TIGHT, rate=int(log_uniform(rng, 1e6, 5e7)), deadline=rng.uniform(0.013, 0.05))
        for _ in range(200)
    ]
    admitted = admit(ledger, requests)
    assert admitted > 10
    assert admitted > admit(line(scheduler), [replace(each, slack=PAPERS_SLACK) for each in requests])
    if scheduler == "scfq":
        assert 10**9 / 2 < ledger.snapshot().reserved("ab") < 1.2 * sum(r.rate for r in requests[:admitted])

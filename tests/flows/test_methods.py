"""Every algorithm and objective, over HTTP."""

from typing import get_args

import pytest

from api_schemas.flows import Algorithm
from tests.solvers.routing.validator import METHODS
from tests.support.api import assert_clean_audit, flow, link, ok, problem, topology
from tests.support.databases import only_sqlite

pytestmark = only_sqlite

ALGORITHMS = get_args(Algorithm)


def links_of(answer):
    return [hop["link"] for hop in answer["hops"]]


def three_ways():
    """From a to c: the cheapest, the one that needs the least rate, and the widest."""
    return topology(
        link("a", "c", id="cheap", delay_ms=8),
        link("a", "c", id="short", delay_ms=1, rate_cost=100),
        link("a", "c", id="wide", delay_ms=5, rate_cost=100, capacity_bps=10**10),
    )


@pytest.mark.parametrize(("algorithm", "objective"), METHODS)
def test_each_method_reserves_and_is_remembered(client, url, algorithm, objective):
    ok(client.put(url, json=three_ways()), 201)
    request = flow(id="f", burst_bytes=150_000, deadline_ms=10, algorithm=algorithm, objective=objective)
    answer = ok(client.post(f"{url}/flows", json={**request, "time_budget_ms": 60_000}), 201)
    best = {
        "min_cost": "cheap",
        "min_max_rate": "short",
        "max_min_residual": "wide",
        "least_congestion": "wide",
    }[objective]
    assert links_of(answer) == ["wide" if algorithm in ("swpf", "wspf") else best]
    assert (answer["algorithm"], answer["objective"]) == (algorithm, objective)
    assert answer["optimal"] == (algorithm in ("exact", "misocp"))
    assert ok(client.get(f"{url}/flows/f")) == answer
    assert_clean_audit(client, url, 1)


def test_a_heuristics_gap_covers_the_optimum(client, url):
    ok(client.put(url, json=three_ways()), 201)
    request = flow(burst_bytes=150_000, deadline_ms=10)
    best = ok(client.post(f"{url}/paths", json=request))
    found = ok(client.post(f"{url}/paths", json={**request, "algorithm": "swpf"}))
    assert 0 < found["cost"] * (1 - found["gap"]) <= best["cost"] < found["cost"]


@pytest.mark.parametrize("objective", ["min_max_rate", "max_min_residual"])
def test_cost_breaks_ties(client, url, objective):
    prices = {"dear": 3, "cheap": 1, "dearer": 5}
    ok(client.put(url, json=topology(*(link("a", "c", id=n, rate_cost=p) for n, p in prices.items()))), 201)
    assert links_of(ok(client.post(f"{url}/paths", json=flow(objective=objective)))) == ["cheap"]


def test_a_heuristic_says_when_it_is_to_blame(client, url):
    ok(client.put(url, json=three_ways()), 201)
    problem(client.post(f"{url}/flows", json=flow(deadline_ms=3, algorithm="swpf")), 409, "heuristic_gave_up")
    problem(
        client.post(f"{url}/flows", json=flow(deadline_ms=1, algorithm="swpf")), 409, "deadline_too_tight"
    )
    assert links_of(ok(client.post(f"{url}/flows", json=flow(deadline_ms=3)), 201)) == ["short"]

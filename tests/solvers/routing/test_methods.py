"""Every algorithm and objective through one validator, and each against its own definition."""

import math
from dataclasses import replace
from typing import get_args

import pytest

from service.model.checker import check_admission
from service.model.flow import Allocation, Objective
from service.solvers.routing import try_route
from tests.solvers.routing.instances import delay_of, random_instance
from tests.solvers.routing.validator import METHODS, score, validated


def instances(count, **changes):
    for seed in range(count):
        ledger, request, paths = random_instance(seed, nodes=6, links=13, flows=8)
        yield ledger, replace(request, **changes), paths


def works(snapshot, request, allocation):
    return not check_admission(snapshot, request, allocation) and (
        delay_of(snapshot, request, allocation) <= request.deadline * (1 - request.slack) * (1 + 5e-10)
    )


def least_that_works(snapshot, request, path, rates_at, most):
    """Bisect on x in [0, most], with the checker as the only judge."""
    if not works(snapshot, request, Allocation(path, rates_at(most))):
        return math.inf
    too_low = -1
    while most - too_low > 1:
        middle = (most + too_low) // 2
        if works(snapshot, request, Allocation(path, rates_at(middle))):
            most = middle
        else:
            too_low = middle
    return score(snapshot, request, Allocation(path, rates_at(most)))


def best_on_path(snapshot, request, path):
    free = [snapshot.free(link) for link in path]

    def rates_at(x):
        if request.algorithm == "era":
            return (x,) * len(path)
        if request.objective == "min_max_rate":
            return tuple(min(x, rate) for rate in free)
        return tuple(rate - max(free) + x for rate in free)

    return least_that_works(
        snapshot, request, path, rates_at, (min if request.algorithm == "era" else max)(free)
    )


def found(ledger, request):
    route = try_route(ledger.snapshot(), request, 30.0)
    return score(ledger.snapshot(), request, route.allocation) if route else math.inf


@pytest.mark.parametrize(("algorithm", "objective"), METHODS)
def test_every_method_passes_the_validator(algorithm, objective):
    routes = 0
    for ledger, request, _ in instances(12 if algorithm == "misocp" else 60, objective=objective):
        optimum = found(ledger, request)
        route = validated(ledger, replace(request, algorithm=algorithm), optimum)
        routes += route is not None
        if algorithm in ("exact", "misocp", "tph"):
            assert (route is None) == (optimum == math.inf)
        if route and algorithm in ("exact", "misocp"):
            assert route.optimal
    assert routes >= 5


@pytest.mark.parametrize(
    "changes",
    [{"objective": "min_max_rate"}, {"objective": "max_min_residual"}]
    + [{"algorithm": "era", "objective": objective} for objective in get_args(Objective)],
    ids=lambda changes: "-".join(changes.values()),
)
def test_bottleneck_objectives_and_equal_rates_match_brute_force(changes):
    for ledger, request, paths in instances(60, **changes):
        expected = min(best_on_path(ledger.snapshot(), request, path) for path in paths)
        assert found(ledger, request) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("algorithm", ["swpf", "wspf"])
def test_path_first_methods_take_the_path_they_name_with_its_best_rates(algorithm):
    routes = 0
    for ledger, request, paths in instances(80, exclude_links=(), max_hops=None):
        snapshot = ledger.snapshot()
        route = try_route(snapshot, replace(request, algorithm=algorithm), 30.0)
        if route is None:
            continue
        routes += 1
        widths = {path: min(map(snapshot.free, path)) for path in paths}
        order = 1 if algorithm == "swpf" else -1
        ranks = {
            path: (-width, len(path))[::order] for path, width in widths.items() if width >= request.rate
        }
        assert ranks[route.allocation.links] == min(ranks.values())
        others = tuple(set(snapshot.topology.link_index) - set(route.allocation.links))
        assert score(snapshot, request, route.allocation) == found(
            ledger, replace(request, exclude_links=others)
        )
    assert routes > 20


def test_tph_is_era_where_that_works_and_exact_elsewhere():
    fallbacks = 0
    for ledger, request, _ in instances(150):
        exact, era, tph = (
            found(ledger, replace(request, algorithm=name)) for name in ("exact", "era", "tph")
        )
        assert tph == (era if era < math.inf else exact)
        fallbacks += exact < era == math.inf
    assert fallbacks

"""Both methods against answers that owe them nothing."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial import HalfspaceIntersection

from service.model.igp import igp_routing
from service.model.network import Link
from service.model.traffic import Domain, Routing, Tunnel, align
from service.solvers.bounds import bound, bound_table, lp
from tests.solvers.bounds.cases import GBPS, METHODS, PACKET, abilene, ellipsoid, network, only, rows

NAMES = "ABCDEFGHIJKLMNOP"


def line(capacities):
    links = [Link(NAMES[i : i + 2], *NAMES[i : i + 2], int(c), 1e-3) for i, c in enumerate(capacities)]
    return network(*links), Tunnel("A", NAMES[len(links)], 10**6)


def delays(topology, tunnel, loads):
    capacities = np.array([link.capacity for link in topology.links])
    return (PACKET / (capacities - loads - tunnel.bandwidth)).sum(axis=-1)


def near_saturation(seed):
    """A random polytope of five pairs on a line, the true maximum, and the sum of the links' own maxima."""
    rng = np.random.default_rng(seed)
    hops = int(rng.integers(3, 6))
    forward = list(combinations(NAMES[: hops + 1], 2))
    pairs = [forward[index] for index in rng.permutation(len(forward))[:5]]
    matrix = np.vstack((rng.uniform(-0.3, 1, (4, 5)) * (rng.random((4, 5)) < 0.7), rng.uniform(0.5, 1, 5)))
    limits = rng.uniform(0.5, 1, 5) * GBPS
    faces, ends = np.vstack((matrix, -np.eye(5))), np.r_[limits, np.zeros(5)]
    chosen = np.array(list(combinations(range(10), 5)))
    chosen = chosen[abs(np.linalg.det(faces[chosen])) > 1e-9]
    vertices = np.linalg.solve(faces[chosen], ends[chosen][..., None])[..., 0]
    vertices = vertices[(vertices @ faces.T <= ends + 1e-3).all(axis=1)]
    loads = vertices @ np.array([[a <= NAMES[hop] < b for hop in range(hops)] for a, b in pairs])
    peaks = loads.max(axis=0)
    topology, tunnel = line(peaks + 10**6 + GBPS * 10 ** rng.uniform(-3.5, -1) * rng.uniform(1, 2, hops))
    traffic = rows(pairs, matrix, limits) & only(topology, **{a + b: np.inf for a, b in pairs})
    return (
        Domain(topology, traffic),
        tunnel,
        delays(topology, tunnel, loads).max(),
        delays(topology, tunnel, peaks),
    )


@pytest.mark.parametrize("method", METHODS)
def test_the_reference_answers_on_abilene(data_dir, method):
    topology, sets = abilene(data_dir)
    cases = json.loads(Path(__file__).with_name("bounds.json").read_text())["bounds"]
    for start in range(0, len(cases), 3):
        first, *_ = group = cases[start : start + 3]
        pair, bandwidths = (first["source"], first["destination"]), [case["bandwidth_bps"] for case in group]
        (found,) = bound_table(Domain(topology, sets[first["kind"]]), [pair], bandwidths, method=method)
        expected = [case["queueing_ms"] for case in group]
        assert [each.queueing * 1e3 for each in found] == pytest.approx(expected, rel=5e-7)
        assert all(each.optimal for each in found)


@pytest.mark.parametrize("method", METHODS)
def test_against_every_vertex_near_saturation(method):
    overshoots = []
    for seed in range(60):
        domain, tunnel, truth, summed = near_saturation(seed)
        found = bound(domain, tunnel, method=method)
        assert truth * (1 - 1e-11) <= found.queueing <= truth * (1 + 1e-6), seed
        assert found.optimal
        routing = igp_routing(domain.topology)
        loads = routing.loads(np.array([found.worst_case.get(pair, 0) for pair in routing.pairs]))
        assert delays(domain.topology, tunnel, loads) == pytest.approx(found.attained, rel=1e-9)
        overshoots.append(summed / truth)
    assert sum(ratio > 1.5 for ratio in overshoots) >= 10
    assert max(overshoots) > 2


@pytest.mark.parametrize("method", METHODS)
def test_out_of_time_the_bound_is_still_true(method):
    gaps = []
    for seed in range(20):
        domain, tunnel, truth, _ = near_saturation(seed)
        found = bound(domain, tunnel, method=method, time_budget=0)
        assert found.attained <= truth * (1 + 1e-9) and found.queueing >= truth * (1 - 1e-11)
        assert found.gap == pytest.approx(1 - found.attained / found.queueing)
        assert found.optimal == (found.gap <= 1e-6)
        gaps.append(found.gap)
    assert max(gaps) > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_a_sloppy_solver_cannot_make_the_bound_false(method, monkeypatch):
    monkeypatch.setitem(lp._OPTIONS, "dual_feasibility_tolerance", 0.02)
    short = 0
    for seed in range(20):
        domain, tunnel, truth, _ = near_saturation(seed)
        (found,), *_ = bound_table(
            domain, [("A", tunnel.destination)], [10**6], method=method, time_budget=0.1
        )
        if not isinstance(found, Exception):
            assert found.queueing >= truth * (1 - 1e-11)
            short += not found.optimal
    assert short, "the tolerance was meant to stop HiGHS early"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limits", "loads"),
    [
        ({}, [0, 0, 0]),
        ({"AD": (4e8, 4e8)}, [4e8, 4e8, 4e8]),
        ({"AD": 4e8}, [4e8, 4e8, 4e8]),
        ({"AC": (1e8, 4e8), "CD": 9e8}, [4e8, 4e8, 9e8]),
        ({"AB": 3e8, "CD": 9e8}, [3e8, 0, 9e8]),
        ({"AD": 9e8, "BC": 2}, [9e8, 9e8 + 2, 9e8]),
    ],
    ids=["silent", "point", "segment", "plane", "idle link", "sliver"],
)
def test_flat_projections(method, limits, loads):
    topology, tunnel = line([GBPS] * 3)
    found = bound(Domain(topology, only(topology, **limits)), tunnel, method=method)
    assert found.queueing == pytest.approx(delays(topology, tunnel, np.array(loads)), rel=1e-8)
    assert found.delay == pytest.approx(found.queueing + 3e-3)


def test_a_long_path_on_which_only_one_link_can_be_busy():
    topology, tunnel = line([GBPS + 10**6 * hop for hop in range(12)])
    pairs = [(link.source, link.target) for link in topology.links]
    traffic = rows(pairs, np.ones((1, 12)), [0.99 * GBPS]) & only(topology, **{a + b: GBPS for a, b in pairs})
    found = bound(Domain(topology, traffic), tunnel)
    assert found.queueing == pytest.approx(delays(topology, tunnel, 0.99 * GBPS * np.eye(12)).max(), rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rank", [0, 1, 2, 3])
@pytest.mark.parametrize("kind", ["alone", "cut", "other rows"])
def test_ellipsoids_against_local_searches_from_many_starts(method, rank, kind):
    rng = np.random.default_rng(rank)
    centre, factor = rng.uniform(0.4, 0.5, 3), rng.normal(0, 0.07, (3, rank))
    topology, tunnel = line((centre + 2 * np.linalg.norm(factor, axis=1) + rng.uniform(0.02, 0.04, 3)) * GBPS)
    routing, mixing = igp_routing(topology), np.eye(3)
    if kind == "other rows":  # the same set, in terms that match no link of the path
        mixing = np.triu(np.ones((3, 3)))
    mixed = Routing(
        routing.links, routing.pairs, align(mixing @ routing.matrix, routing.pairs, routing.pairs)
    )
    spread = mixing @ factor * GBPS
    traffic = ellipsoid(mixed, mixing @ centre * GBPS, spread @ spread.T, 2.0)
    most = centre.sum() + (0.02 if kind == "cut" else 9)
    traffic &= rows(routing.pairs, routing.matrix.sum(axis=0)[None], [most * GBPS])

    def delay(z):
        return delays(topology, tunnel, (centre + 2 * factor @ (z / max(1, np.linalg.norm(z)))) * GBPS)

    truth = delay(np.zeros(rank))
    limits = {"type": "ineq", "fun": lambda z: [1 - z @ z, most - (centre + 2 * factor @ z).sum()]}
    for start in rng.normal(0, 0.5, (12 * bool(rank), rank)):
        z = minimize(lambda z: -np.log(delay(z)), start, method="SLSQP", constraints=limits, tol=1e-12).x
        truth = max(truth, delay(z)) if min(limits["fun"](z)) > -1e-10 else truth
    found = bound(Domain(topology, traffic), tunnel, method=method)
    assert truth * (1 - 1e-8) <= found.queueing <= truth * (1 + 2e-6)
    assert found.optimal
    assert bound(Domain(topology, traffic), tunnel, method=method, time_budget=0).queueing >= truth * (
        1 - 1e-8
    )


@pytest.mark.parametrize("seed", range(8))
def test_long_paths_against_every_vertex_that_qhull_lists(seed):
    rng, hops = np.random.default_rng(seed), 7
    matrix, limits = rng.uniform(0, 1, (14, hops)) ** 2, rng.uniform(0.9, 1, 14)
    faces = np.c_[np.vstack((matrix, -np.eye(hops))), np.r_[-limits, np.zeros(hops)]]
    loads = HalfspaceIntersection(faces, np.full(hops, 0.01)).intersections * GBPS
    topology, tunnel = line(np.full(hops, loads.max() * (1.2 + seed)))
    pairs = [(link.source, link.target) for link in topology.links]
    traffic = rows(pairs, matrix, limits * GBPS) & only(topology, **{a + b: np.inf for a, b in pairs})
    found = bound(Domain(topology, traffic), tunnel)
    assert found.queueing == pytest.approx(delays(topology, tunnel, loads).max(), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_long_paths_in_an_ellipsoid_against_ascents_from_many_starts(seed):
    rng, hops = np.random.default_rng(seed), 9
    centre, factor = np.full(hops, 5e8), rng.normal(0.3, 1, (hops, 6 + seed)) * 3e7
    topology, tunnel = line(centre + np.linalg.norm(factor, axis=1) * (1.3 + seed))
    room = np.array([link.capacity for link in topology.links]) - tunnel.bandwidth
    z = rng.normal(size=(200, 6 + seed))
    for _ in range(500):
        loads = centre + (z / np.linalg.norm(z, axis=1, keepdims=True)) @ factor.T
        z = (room - loads) ** -2.0 @ factor
    truth = delays(topology, tunnel, loads).max()
    traffic = ellipsoid(igp_routing(topology), centre, factor @ factor.T, 1.0)
    assert truth * (1 - 1e-10) <= bound(Domain(topology, traffic), tunnel).queueing <= truth * (1 + 1e-6)

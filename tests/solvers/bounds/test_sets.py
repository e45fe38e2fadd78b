import numpy as np
import pytest

from service.model.errors import Refusal
from service.model.igp import igp_routing
from service.model.traffic import Domain, TrafficSet, Tunnel, all_pairs
from service.model.traffic.evaluator import Membership
from service.solvers.bounds import bound
from service.solvers.bounds.region import Region
from tests.solvers.bounds.cases import PACKET, ellipsoid, learned, network, only, rows

TRIANGLE = network("AB", "BC", "AC")


def test_a_stored_set_gives_the_same_bounds():
    sets = learned(TRIANGLE, np.random.default_rng(0).uniform(1e8, 3e8, (20, 6)))
    sets["ranges"] = only(TRIANGLE, AB=(1, 5e8), BC=np.inf)
    tunnel = Tunnel("A", "B", 1)
    for traffic in (*sets.values(), sets["hose"] & sets["statistical"]):
        stored = TrafficSet.from_bytes(traffic.to_bytes())
        assert bound(Domain(TRIANGLE, stored), tunnel).delay == bound(Domain(TRIANGLE, traffic), tunnel).delay


def test_a_set_may_name_nodes_that_have_gone():
    traffic = rows(["AB", "XA"], [[1, 1]], [5e8])
    assert bound(Domain(TRIANGLE, traffic), Tunnel("A", "B", 0)).queueing == pytest.approx(PACKET / 5e8)


def test_the_evaluator_names_what_a_matrix_breaks():
    pairs = all_pairs(TRIANGLE)
    segment = ellipsoid(igp_routing(TRIANGLE), np.full(6, 2e8), np.full((6, 6), 1e14), 2.0)
    ranges = only(TRIANGLE, **{a + b: (1.9e8, 9e8) for a, b in pairs})
    broken = Membership(segment & ranges & rows(["AB"], [[1]], [2.1e8]), pairs).broken
    assert broken(np.full(6, 2.1e8)) == []
    assert broken(np.full(6, 2.2e8)) == ["rows"]
    assert broken(np.full(6, 1.79e8)) == ["ellipsoid", "ranges"]
    assert broken(np.array([2e8] * 5 + [2.001e8])) == ["ellipsoid"]
    assert broken(np.full(6, np.nan))


def test_a_worst_case_outside_the_set_is_never_returned(monkeypatch):
    support = Region.support

    def strayed(self, weights, **options):
        ceiling, rates = support(self, weights, **options)
        return ceiling, rates + (weights == 0)

    monkeypatch.setattr(Region, "support", strayed)
    with pytest.raises(Refusal, match="breaks ranges"):
        bound(Domain(TRIANGLE, only(TRIANGLE, AB=5e8)), Tunnel("A", "B", 1))

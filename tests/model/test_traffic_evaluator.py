"""The checker of delay bounds, on either side of each limit."""

from math import inf, nan

import numpy as np
import pytest
from scipy.sparse import csr_array

from service.model.network import Link, Node, Topology
from service.model.traffic.crossing import Domain, Tunnel
from service.model.traffic.evaluator import Membership, fixed_delay, queueing_delay
from service.model.traffic.sets import Ellipsoid, Ranges, Rows, TrafficSet

M = 10**6
PAIRS = (("a", "b"), ("b", "c"))
RANGES = Ranges("ranges", PAIRS, np.array([10e6, 0]), np.array([20e6, inf]))
ROWS = Rows("rows", PAIRS, csr_array([[2.0, -2.0], [0, 1]]), np.array([20e6, 50e6]), ("lead", "second"))
CENTRE, BOTH = np.array([50e6, 50e6]), csr_array(np.eye(2))
ELLIPSE = Ellipsoid("ellipse", PAIRS, BOTH, CENTRE, np.diag([1e12, 4e12]), 3.0)
SEGMENT = Ellipsoid("segment", PAIRS, BOTH, CENTRE, np.diag([1e12, 0]), 3.0)


def test_a_delay_is_summed_over_what_the_links_have_left():
    links = [Link("ab", "a", "b", 10 * M, 1e-3), Link("bc", "b", "c", 20 * M, 2e-3)]
    domain = Domain(Topology([Node(name, 1e-4) for name in "abc"], links), TrafficSet(), {"bc": 5 * M})
    tunnel, path = Tunnel("a", "c", M, mean_packet=12_000), ["ab", "bc"]
    assert fixed_delay(domain, path) == pytest.approx(3.2e-3)
    assert queueing_delay(domain, tunnel, path, [3 * M, 2 * M]) == pytest.approx(2e-3 + 1e-3)
    assert queueing_delay(domain, tunnel, path, [9 * M, 0]) == inf
    assert queueing_delay(domain, tunnel, path, [0, 15 * M]) == inf


@pytest.mark.parametrize(
    ("part", "inside", "outside"),
    [
        (RANGES, (20e6 + 20, 0), (20e6 + 22, 0)),
        (RANGES, (10e6 - 10, 0), (10e6 - 12, 0)),
        (ROWS, (10e6 + 20, 0), (10e6 + 24, 0)),
        (ROWS, (0, 50e6 + 50), (0, 50e6 + 52)),
        (ELLIPSE, (53e6, 50e6), (53.01e6, 50e6)),
        (ELLIPSE, (50e6, 44e6), (50e6, 43.98e6)),
        (SEGMENT, (50e6, 50e6 + 500), (50e6, 50e6 + 530)),
    ],
)
def test_a_matrix_may_pass_a_limit_by_rounding_and_no_more(part, inside, outside):
    broken = Membership(TrafficSet((part,)), PAIRS[::-1]).broken
    assert broken(np.array(inside[::-1])) == []
    assert broken(np.array(outside[::-1])) == [part.name]


@pytest.mark.parametrize("rate", [-1e-3, inf, nan])
def test_no_set_holds_a_rate_that_is_not_one(rate):
    assert Membership(TrafficSet(), PAIRS).broken(np.array([1, rate])) == [
        "rates are finite and not negative"
    ]

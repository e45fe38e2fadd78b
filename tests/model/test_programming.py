import pytest

from service.model.flow import Allocation, FlowRequest
from service.model.network import Link, Node, Topology
from service.model.programming import buffers
from service.model.schedulers.drr import Round

REQUEST = FlowRequest("a", "c", 10**6, 36_000, 0.02)
PATH = Allocation(("ab", "bc"), (12 * 10**6, 6 * 10**6))


def chain(second, **changes):
    links = [
        Link("ab", "a", "b", 12 * 10**7, 1e-3),
        Link("bc", "b", "c", 12 * 10**7, 1e-3, second, **changes),
    ]
    return Topology([Node(name, 1e-4) for name in "abc"], links)


def test_buffers_grow_with_the_latency_so_far():
    # Node, packet time and L/r: 0.1 + 0.1 + 1 ms, then 0.1 + 0.1 + 2 ms. Each ms brings 1,000 bits.
    assert buffers(chain("wfq"), REQUEST, PATH) == pytest.approx([37_200, 39_400])


def test_a_shared_link_buffers_for_all_the_delay_that_newcomers_may_add():
    # Of the 20 ms, the burst takes 6 and propagation 2. The other 12 can become latency.
    assert buffers(chain("scfq"), REQUEST, PATH) == pytest.approx([37_200, 48_000])


def test_quanta_round_up_and_the_round_down():
    topology = chain("drr", drr_kappa=100)
    turn = Round.of(topology.link("bc"), topology.mtu, 10**6)
    assert (turn.quantum(10**6), turn.quantum(1_030_000), turn.length) == (15, 16, 1800)
    assert turn.spare([10**6, 1_030_000]) == 1769
    assert Round.of(topology.link("ab"), topology.mtu, 10**6) is None

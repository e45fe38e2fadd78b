import pytest

from tests.simulation.packets.history import KINDS, ClassHistory, History


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if KINDS[kind] is History])
def test_no_packet_is_late_or_dropped_through_any_history(server, name, kind, seed):
    history = History(server, name, kind, seed).play(25, pauses=(0.001, 0.02, 0.1, 0.4, 1))
    assert history.faults() == []
    assert history.total("hops") > 1000


@pytest.mark.parametrize("kind", [kind for kind in KINDS if KINDS[kind] is ClassHistory])
def test_nor_on_a_ring_of_class_queues(server, name, kind):
    history = ClassHistory(server, name, kind, seed=3).play(12, pauses=(0.001, 0.02, 0.1, 0.4))
    assert history.faults() == []
    assert history.total("hops") > 1000

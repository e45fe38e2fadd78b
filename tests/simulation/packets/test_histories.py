import pytest

from tests.simulation.packets.history import KINDS, History


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_no_packet_is_late_or_dropped_through_any_history(server, name, kind, seed):
    history = History(server, name, kind, seed).play(25, pauses=(0.001, 0.02, 0.1, 0.4, 1))
    assert history.faults() == []
    assert history.total("hops") > 1000

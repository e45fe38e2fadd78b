import pytest

from tests.simulation.packets.lab import simulated_time


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with simulated_time(f"sqlite:///{tmp_path_factory.mktemp('packets')}/own.db") as server:
        yield server

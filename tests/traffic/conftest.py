import pytest

from tests.support.api import ok
from tests.traffic.support import CSV, triangle


@pytest.fixture
def layout():
    return triangle()


@pytest.fixture
def net(client, net):
    """The URL of a new triangle, with the trace `day`."""
    ok(client.put(f"{net}/traces/day", content=CSV), 201)
    return net

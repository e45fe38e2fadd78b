import pytest

from tests.interdomain.support import BASE, small_peer
from tests.support.api import everything, ok


@pytest.fixture
def client(client):
    """A service without peers or links."""
    yield client
    for kind, key in (("peers", "asn"), ("links", "id")):
        for item in everything(client, f"{BASE}/{kind}"):
            ok(client.delete(f"{BASE}/{kind}/{str(item[key]).replace('/', '%2F')}"), 204)


@pytest.fixture
def peer():
    with small_peer() as server:
        yield server

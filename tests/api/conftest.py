import pytest

from tests.support.api import chain, ok, service


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('api')}/api.db") as client:
        yield client


@pytest.fixture
def net(client, url):
    """The URL of a new network a → b → c."""
    ok(client.put(url, json=chain()), 201)
    return url

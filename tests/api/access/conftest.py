import pytest

from tests.api.access.support import bearer, make_tokens
from tests.support.api import chain, new_url, ok, service


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A client of a service with tokens, and the headers of each role."""
    url = f"sqlite:///{tmp_path_factory.mktemp('access')}/access.db"
    headers = {role: bearer(secret) for role, secret in make_tokens(url).items()}
    with service(url) as client:
        yield client, headers


@pytest.fixture
def net(guarded):
    client, headers = guarded
    url = new_url()
    ok(client.put(url, json=chain(), headers=headers["admin"]), 201)
    return url

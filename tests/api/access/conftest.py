import uuid

import pytest

from tests.api.access.support import bearer, make_tokens, serving
from tests.support.api import chain, ok


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A client of a service with tokens, and the headers of each role."""
    url = f"sqlite:///{tmp_path_factory.mktemp('access')}/access.db"
    headers = {role: bearer(secret) for role, secret in make_tokens(url).items()}
    with serving(url) as client:
        yield client, headers


@pytest.fixture
def net(guarded):
    client, headers = guarded
    url = f"/v1/networks/{uuid.uuid4().hex}"
    ok(client.put(url, json=chain(), headers=headers["admin"]), 201)
    return url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/own.db"

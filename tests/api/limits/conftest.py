import uuid

import pytest

from tests.support.api import chain, ok, service


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('limits')}/limits.db") as client:
        yield client


@pytest.fixture
def net(client):
    """The URL of a new network a → b → c."""
    url = f"/v1/networks/{uuid.uuid4().hex}"
    ok(client.put(url, json=chain()), 201)
    return url


@pytest.fixture
def set_limit(client, monkeypatch):
    return lambda name, value: monkeypatch.setattr(client.app.state.settings, name, value)

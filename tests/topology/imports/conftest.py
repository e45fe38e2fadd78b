import uuid

import httpx
import pytest


@pytest.fixture(scope="module")
def http(server_url):
    with httpx.Client(base_url=server_url, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture
def name():
    """Of a network that does not exist yet."""
    return uuid.uuid4().hex


@pytest.fixture
def net(name):
    return f"/v1/networks/{name}"

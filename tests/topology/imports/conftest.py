import pytest


@pytest.fixture
def net(name):
    return f"/v1/networks/{name}"

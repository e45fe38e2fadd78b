import uuid

import pytest

from tests.support.api import ok, service
from tests.support.databases import BACKENDS, empty_database
from tests.traffic.support import triangle


@pytest.fixture(scope="module", params=BACKENDS)
def client(request, tmp_path_factory):
    with empty_database(request.param, tmp_path_factory.mktemp("demands")) as url, service(url) as client:
        yield client


@pytest.fixture
def url(client):
    """The demands of a new triangle: ab, bc and ac."""
    network = f"/v1/networks/{uuid.uuid4().hex}"
    ok(client.put(network, json=triangle()), 201)
    return f"{network}/demands"

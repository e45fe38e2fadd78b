import uuid

import pytest

from tests.support.api import ok, service
from tests.support.databases import BACKENDS, empty_database
from tests.traffic.support import CSV, triangle


@pytest.fixture(scope="module", params=BACKENDS)
def client(request, tmp_path_factory):
    with empty_database(request.param, tmp_path_factory.mktemp("traffic")) as url, service(url) as client:
        yield client


@pytest.fixture
def net(client):
    """The URL of a new triangle, with the trace `day`."""
    url = f"/v1/networks/{uuid.uuid4().hex}"
    ok(client.put(url, json=triangle()), 201)
    ok(client.put(f"{url}/traces/day", content=CSV), 201)
    return url

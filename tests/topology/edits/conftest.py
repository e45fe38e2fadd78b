import uuid

import pytest

from tests.support.api import ok, service
from tests.support.databases import BACKENDS, empty_database
from tests.topology.edits.lab import Lab, diamond


@pytest.fixture(scope="module", params=BACKENDS)
def servers(request, tmp_path_factory):
    with (
        empty_database(request.param, tmp_path_factory.mktemp("changes")) as url,
        service(url) as one,
        service(url) as other,
    ):
        yield one, other


@pytest.fixture
def lab(servers):
    """Afterwards, both servers must find the stored rows sound."""
    lab = Lab(*servers, uuid.uuid4().hex)
    ok(lab.writer.put(lab.url, json=diamond()), 201)
    yield lab
    for server in servers:
        assert ok(server.get(f"{lab.url}/audit"))["violations"] == []
    assert ok(lab.writer.get(lab.url)) == lab.get("")
    ok(lab.writer.delete(lab.url, params={"force": True}), 204)

import pytest

from tests.support.api import ok
from tests.topology.edits.lab import Lab, diamond


@pytest.fixture
def lab(replicas, name):
    """Afterwards, both servers must find the stored rows sound."""
    lab = Lab(*replicas, name)
    ok(lab.writer.put(lab.url, json=diamond()), 201)
    yield lab
    for server in replicas:
        assert ok(server.get(f"{lab.url}/audit"))["violations"] == []
    assert ok(lab.writer.get(lab.url)) == lab.get("")
    ok(lab.writer.delete(lab.url, params={"force": True}), 204)

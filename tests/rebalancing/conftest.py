import threading
import uuid

import pytest

from service.operations.jobs import JobContext
from tests.rebalancing.support import DEMAND, Net, diamond
from tests.support.api import ok, service
from tests.support.databases import BACKENDS, empty_database


@pytest.fixture(scope="module", params=BACKENDS)
def replicas(request, tmp_path_factory):
    """Two servers on one database, each with its own caches."""
    with (
        empty_database(request.param, tmp_path_factory.mktemp("rebalances")) as url,
        service(url) as one,
        service(url) as other,
    ):
        yield one, other


@pytest.fixture
def net(replicas):
    here = Net(replicas[0], f"/v1/networks/{uuid.uuid4().hex}")
    ok(here.client.put(here.url, json=diamond()), 201)
    here.put_demands(DEMAND)
    yield here
    ok(here.client.delete(here.url, params={"force": True}), 204)


@pytest.fixture
def there(replicas, net):
    """The same network through the other server."""
    other = Net(replicas[1], net.url)
    other.get()
    return other


@pytest.fixture
def gate(monkeypatch):
    """Holds each job between solving and storing: wait for the first event, and then set the second."""
    solved, opened, run = threading.Event(), threading.Event(), JobContext.run

    def run_and_wait(*arguments):
        value = run(*arguments)
        solved.set()
        assert opened.wait(120)
        return value

    monkeypatch.setattr(JobContext, "run", run_and_wait)
    yield solved, opened
    opened.set()

import threading

import pytest

from service.operations.jobs import JobContext
from tests.rebalancing.support import DEMAND, Net, diamond
from tests.support.api import create, ok


@pytest.fixture
def here(replicas):
    here = Net(replicas[0], create(replicas[0], diamond()))
    here.put_demands(DEMAND)
    yield here
    ok(here.client.delete(here.url, params={"force": True}), 204)


@pytest.fixture
def there(replicas, here):
    """The same network through the other server."""
    other = Net(replicas[1], here.url)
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

import threading

import pytest

from service.operations.announcements import publish
from tests.announcements.domain import Domain, model, network
from tests.support.api import create, ok


@pytest.fixture
def here(replicas):
    domain = Domain(replicas[0], create(replicas[0], network()))
    ok(domain.client.put(domain.model_url, json=model()), 201)
    yield domain
    domain.client.delete(domain.url, params={"force": True})


@pytest.fixture
def there(replicas, here):
    """The same network through the other server, which has it cached from before any announcement."""
    ok(replicas[1].get(here.url))
    return Domain(replicas[1], here.url)


class Gate:
    """While closed, holds each job between computing its table and publishing it."""

    def __init__(self):
        self.opened, self.reached, self.tables = threading.Event(), threading.Event(), 0
        self.opened.set()

    def close(self):
        self.opened.clear()
        self.reached.clear()


@pytest.fixture
def gate(monkeypatch):
    held, compute = Gate(), publish.compute_table

    def compute_and_wait(*arguments):
        table = compute(*arguments)
        held.tables += 1
        held.reached.set()
        assert held.opened.wait(120)
        return table

    monkeypatch.setattr(publish, "compute_table", compute_and_wait)
    yield held
    held.opened.set()

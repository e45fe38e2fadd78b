from contextlib import ExitStack
from functools import cache

import pytest

from tests.support.api import chain, create, ok
from tests.support.databases import BACKENDS
from tests.system.replicas.deployment import Deployment


@pytest.fixture(scope="package")
def deployments(tmp_path_factory):
    with ExitStack() as stack:
        yield cache(lambda backend: Deployment(backend, tmp_path_factory.mktemp("resilience"), stack))


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Chosen for each test, since `deployments` keeps the servers."""
    return request.param


@pytest.fixture
def pair(deployments, backend):
    """Shared by all tests. A server that the last one ended is started again."""
    deployment = deployments(backend)
    deployment.start()
    yield deployment
    if not deployment.sqlite:
        deployment.proxy.restore()


@pytest.fixture
def net(pair):
    """The URL of a new network a → b → c, of 1 Gbit/s, that both servers have cached."""
    url = create(pair.clients[1], chain())
    ok(pair.clients[0].get(url))
    return url

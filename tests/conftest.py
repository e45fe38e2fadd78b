"""The fixtures that all features share. A folder or file overrides `layout` or `backend` to vary them."""

import gc
import os
import re
import shlex
import time
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest

from service.operations import clock
from tests.support.api import chain, create, new_url, service
from tests.support.commands import cli
from tests.support.databases import BACKENDS, empty_database
from tests.support.server import connect, live_server


@pytest.fixture(scope="module", autouse=True)
def _small_heap():
    """Spare each full collection a walk over all the libraries that earlier tests have loaded."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def data_dir():
    """The folder of data sets that are too large, or not ours, to commit."""
    folder = os.environ.get("PATHBOUND_TEST_DATA")
    if not folder:
        pytest.skip("set PATHBOUND_TEST_DATA to the folder of test data")
    return Path(folder)


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """One live server for the whole run. Each test uses networks of its own."""
    with (
        empty_database("sqlite", tmp_path_factory.mktemp("server")) as database,
        live_server(database) as url,
    ):
        yield url


@pytest.fixture(params=BACKENDS)
def database_url(request, tmp_path):
    """An empty database for one test."""
    with empty_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/own.db"


@pytest.fixture(scope="module", params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture(scope="module")
def shared_database_url(backend, tmp_path_factory):
    """One database for a file's tests. Each test uses networks of its own."""
    with empty_database(backend, tmp_path_factory.mktemp("database")) as url:
        yield url


@pytest.fixture(scope="module")
def client(shared_database_url):
    """The service, in this process."""
    with service(shared_database_url) as client:
        yield client


@pytest.fixture(scope="module")
def replicas(client, shared_database_url):
    """`client` and a second service on its database, each with its own caches and process pool."""
    with service(shared_database_url) as other:
        yield client, other


@pytest.fixture
def stopped_clock(monkeypatch):
    """The time of services in this process, which moves only when a test adds to its `now`."""
    stopped = SimpleNamespace(now=float(int(time.time())))
    monkeypatch.setattr(clock, "now", lambda: stopped.now)
    return stopped


@pytest.fixture
def name():
    """Of a network that does not exist yet."""
    return uuid.uuid4().hex


@pytest.fixture
def url():
    """Of a network that does not exist yet."""
    return new_url()


@pytest.fixture
def layout():
    """The topology of `net`: a → b → c."""
    return chain()


@pytest.fixture
def net(client, layout):
    """The URL of a new network."""
    return create(client, layout)


@pytest.fixture(scope="module")
def http(server_url):
    """A client of the live server."""
    with connect(server_url) as client:
        yield client


@pytest.fixture
def run(server_url, name):
    """Run a command line against the live server. `name` is its network, and NET stands for that."""

    def run(line, expect=0, stdin=None):
        words = shlex.split(re.sub(r"\bNET\b", name, line))
        return cli(*words, expect=expect, stdin=stdin, PATHBOUND_URL=server_url, PATHBOUND_NETWORK=name)

    return run

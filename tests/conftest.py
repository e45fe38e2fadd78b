import gc
import os
import uuid
from pathlib import Path

import pytest

from tests.support.databases import BACKENDS, empty_database
from tests.support.server import live_server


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
    with empty_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture
def url():
    """Of a network that does not exist yet."""
    return f"/v1/networks/{uuid.uuid4().hex}"

import pytest

from service.operations.transaction.state import Networks
from service.store.db.database import Database
from tests.jobs.support import replica
from tests.support.databases import BACKENDS, empty_database


@pytest.fixture(scope="module", params=BACKENDS)
def client(request, tmp_path_factory):
    with empty_database(request.param, tmp_path_factory.mktemp("jobs")) as url, replica(url) as client:
        yield client


@pytest.fixture
def networks(database_url):
    """A database that no server runs jobs from, until a test starts one."""
    database = Database(database_url)
    yield Networks(database)
    database.close()


@pytest.fixture
def here(tmp_path):
    """The parameters of a job that signals through files."""
    return {"folder": str(tmp_path)}

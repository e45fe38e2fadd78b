import pytest

from service.operations.transaction.state import Networks
from service.store.db.database import Database
from tests.jobs.support import replica


@pytest.fixture(scope="module")
def client(shared_database_url):
    with replica(shared_database_url) as client:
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

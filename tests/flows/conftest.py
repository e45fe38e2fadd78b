import pytest

from tests.flows.support import Net, two_ways
from tests.support.api import create, ok, service
from tests.support.databases import BACKENDS, empty_database


@pytest.fixture(scope="package", params=BACKENDS)
def replicas(request, tmp_path_factory):
    """One pair for the whole folder."""
    with (
        empty_database(request.param, tmp_path_factory.mktemp("flows")) as url,
        service(url) as one,
        service(url) as other,
    ):
        yield one, other


@pytest.fixture
def here(replicas):
    """Each test ends with a clean audit."""
    here = Net(replicas[0], create(replicas[0], two_ways()))
    yield here
    here.revision()
    ok(here.client.delete(here.url, params={"force": True}), 204)


@pytest.fixture
def there(replicas, here):
    """The same network through the other server."""
    return Net(replicas[1], here.url)

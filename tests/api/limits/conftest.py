import pytest

from tests.support.api import service


@pytest.fixture(scope="package")
def client(tmp_path_factory):
    """One service for the whole folder."""
    with service(f"sqlite:///{tmp_path_factory.mktemp('limits')}/limits.db") as client:
        yield client


@pytest.fixture
def set_limit(client, monkeypatch):
    return lambda name, value: monkeypatch.setattr(client.app.state.settings, name, value)

import pytest


@pytest.fixture(scope="module")
def backend():
    """What is common to every route does not depend on the database."""
    return "sqlite"

"""Empty databases, on each backend."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import URL, make_url

BACKENDS = ["sqlite", "postgresql"]
# For tests that use the `client` or `replicas` fixture, and have nothing to ask of PostgreSQL.
only_sqlite = pytest.mark.parametrize("backend", ["sqlite"], indirect=True)


@contextmanager
def empty_database(backend: str, folder: Path) -> Iterator[str]:
    """Yield its URL. A PostgreSQL server that is named but unreachable is a failure, not a skip."""
    name = f"pathbound_test_{uuid.uuid4().hex}"
    if backend == "sqlite":
        yield f"sqlite:///{folder / name}.db"
        return
    url = _postgresql()
    with administrator() as admin:
        admin.execute(f"CREATE SCHEMA {name}")
        try:
            yield url.update_query_dict({"options": f"-csearch_path={name}"}).render_as_string(False)
        finally:
            admin.execute(f"DROP SCHEMA {name} CASCADE")


@contextmanager
def whole_postgresql_database() -> Iterator[str]:
    """For a test that changes a database's settings, or holds its advisory locks."""
    name = f"pathbound_test_{uuid.uuid4().hex}"
    with administrator() as admin:
        admin.execute(f"CREATE DATABASE {name}")
        try:
            yield _postgresql().set(database=name).render_as_string(False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def administrator() -> psycopg.Connection:
    return psycopg.connect(_postgresql().render_as_string(False), autocommit=True, connect_timeout=10)


def _postgresql() -> URL:
    server = os.environ.get("PATHBOUND_TEST_POSTGRES")
    if not server:
        pytest.skip("set PATHBOUND_TEST_POSTGRES to a PostgreSQL URL")
    return make_url(server).set(drivername="postgresql")

"""The schema as it was at an earlier migration."""

from functools import cache

from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, Table, create_engine, inspect

from service.store.db.migrate import migrate, scripts
from service.store.db.schema import metadata

VERSION_TABLE = "alembic_version"


@cache
def known_revisions() -> tuple[str, ...]:
    """The latest first."""
    return tuple(script.revision for script in ScriptDirectory(str(scripts())).walk_revisions())


def revision_of(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def tables_at(connection: Connection, revision: str) -> list[Table]:
    """Of a database at this revision, each after those that it refers to. Other programs' are left out."""
    found = MetaData()
    found.reflect(connection, only=_names_at(revision))
    return found.sorted_tables


def _names_at(revision: str) -> list[str]:
    if revision == known_revisions()[0]:
        return list(metadata.tables)
    scratch = create_engine("sqlite://")
    try:
        with scratch.begin() as connection:
            migrate(connection, revision)
            return [name for name in inspect(connection).get_table_names() if name != VERSION_TABLE]
    finally:
        scratch.dispose()

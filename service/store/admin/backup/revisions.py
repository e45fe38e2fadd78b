"""The schema as it was at an earlier migration, and the counters behind its generated keys."""

from functools import cache

from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, Table, create_engine, func, inspect, select, text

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


_LAST_VALUE = text("SELECT pg_sequence_last_value(CAST(pg_get_serial_sequence(:table, :key) AS regclass))")
_SET_VALUE = text("SELECT setval(CAST(pg_get_serial_sequence(:table, :key) AS regclass), :value)")


def read_counter(connection: Connection, table: Table) -> int | None:
    if (key := table.autoincrement_column) is None:
        return None
    sqlite = connection.dialect.name == "sqlite"
    query = text("SELECT seq FROM sqlite_sequence WHERE name = :table") if sqlite else _LAST_VALUE
    value: int | None = connection.scalar(query, {"table": table.name, "key": key.name})
    return value


def set_counter(connection: Connection, table: Table, at_least: int | None) -> None:
    """The next key will be above `at_least`, and above every row's."""
    if (key := table.autoincrement_column) is None:
        return
    value = max(at_least or 0, connection.scalar(select(func.max(key))) or 0)
    if not value:
        return
    names = {"table": table.name, "key": key.name, "value": value}
    if connection.dialect.name != "sqlite":
        connection.execute(_SET_VALUE, names)
    elif at_least:  # SQLite follows the rows by itself
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), names)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :value)"), names)

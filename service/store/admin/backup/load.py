"""Fill a database from a backup, in one transaction."""

from collections.abc import Iterator
from typing import IO, Any

import sqlalchemy
from sqlalchemy import Connection, Table, delete, exists, insert, select

from service.formats.backup import BackupReader, Contents, Section, damaged
from service.formats.errors import FormatError
from service.model.errors import Refusal
from service.store.admin.backup.connections import transaction
from service.store.admin.backup.revisions import (
    VERSION_TABLE,
    known_revisions,
    revision_of,
    set_counter,
    tables_at,
)
from service.store.admin.backup.values import codec, for_writing
from service.store.db.migrate import migrate
from service.store.db.schema import metadata

_MOST_ROWS = 2000
_MOST_CHARACTERS = 4_000_000


def load(url: str, file: IO[bytes], *, replace: bool) -> Contents:
    """Builds the schema that the backup was made with, fills it, and migrates that to the present."""
    backup = BackupReader(file)
    revision, known = backup.contents.header.revision, known_revisions()
    if revision not in known:
        raise FormatError(
            f"the backup has schema revision {revision!r}, and this Pathbound knows those up to"
            f" {known[0]!r}; restore it with the later Pathbound that wrote it"
        )
    with transaction(url) as connection:
        if (present := revision_of(connection)) in known:
            _clear(connection, replace)
        elif present is not None:
            raise Refusal("database_too_new", "a later Pathbound wrote this database; restore into a new one")
        migrate(connection, revision)
        if connection.dialect.name == "postgresql":  # a table with checks pending cannot be altered
            connection.exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
        unfilled = {table.name: table for table in tables_at(connection, revision)}
        for table in reversed(unfilled.values()):
            connection.execute(delete(table))  # what a migration seeds is in the backup too
        for section in backup.sections():
            if section.table not in unfilled:
                raise damaged(f"its revision has no table {section.table!r}")
            _fill(connection, unfilled.pop(section.table), section)
        if unfilled:
            raise damaged(f"it lacks the tables {', '.join(unfilled)}")
        migrate(connection)
    return backup.contents


def _clear(connection: Connection, replace: bool) -> None:
    migrate(connection)  # so that its tables are those of `metadata`
    if connection.dialect.name == "postgresql":  # nothing may arrive between the look and the drop
        names = map(connection.dialect.identifier_preparer.format_table, metadata.sorted_tables)
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(names)}")
    used = [each.name for each in metadata.sorted_tables if connection.scalar(select(exists(each.select())))]
    if used and not replace:
        raise Refusal(
            "database_not_empty",
            f"the database is not empty: it holds {', '.join(used)}; add --replace to discard all of that",
        )
    metadata.drop_all(connection, checkfirst=False)
    connection.exec_driver_sql(f"DROP TABLE {VERSION_TABLE}")


def _fill(connection: Connection, table: Table, section: Section) -> None:
    if sorted(map(str, section.columns)) != sorted(table.c.keys()):
        raise damaged(f"the columns of {table.name} are not those of its revision")
    statement = insert(sqlalchemy.table(table.name, *map(for_writing, table.c)))
    try:
        for batch in _batches(table, section):
            connection.execute(statement, batch)
        set_counter(connection, table, section.counter)
    except FormatError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise damaged(f"a row of {table.name} does not fit its columns") from None


def _batches(table: Table, section: Section) -> Iterator[list[dict[str, Any]]]:
    decoders = [(name, codec(table.c[name]).decode) for name in section.columns]
    batch, size = [], 0
    for row in section.rows:
        cells = zip(decoders, row, strict=True)
        batch.append({name: None if cell is None else decode(cell) for (name, decode), cell in cells})
        size += sum(len(cell) for cell in row if isinstance(cell, str))
        if len(batch) >= _MOST_ROWS or size >= _MOST_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch

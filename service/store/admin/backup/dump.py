"""Read a whole database, a few rows at a time."""

from collections.abc import Iterator
from typing import IO, Any

from sqlalchemy import Connection, LargeBinary, Table, select

from service.formats.backup import Contents, Section, write
from service.model.errors import NotFound, Refusal
from service.store.admin.backup.connections import snapshot
from service.store.admin.backup.revisions import known_revisions, read_counter, revision_of, tables_at
from service.store.admin.backup.values import codec, for_reading

_ROWS_AT_ONCE = 200


def dump(url: str, file: IO[bytes]) -> Contents:
    """The database is read at the revision that it has, and is not changed."""
    with snapshot(url) as connection:
        revision = revision_of(connection)
        if revision is None:
            raise NotFound("database_not_found", "no Pathbound has used this database; check --database-url")
        if revision not in known_revisions():
            raise Refusal("database_too_new", "a later Pathbound wrote this database; back it up with that")
        sections = (
            Section(table.name, table.c.keys(), read_counter(connection, table), _rows(connection, table))
            for table in tables_at(connection, revision)
        )
        return write(file, revision, sections)


def _rows(connection: Connection, table: Table) -> Iterator[list[Any]]:
    encoders = [codec(each).encode for each in table.c]
    bulky = any(isinstance(each.type, LargeBinary) for each in table.c)
    query = select(*map(for_reading, table.c)).order_by(*table.primary_key)
    with connection.execute(query.execution_options(yield_per=1 if bulky else _ROWS_AT_ONCE)) as rows:
        for row in rows:
            yield [None if cell is None else encode(cell) for encode, cell in zip(encoders, row, strict=True)]

"""Insert and read many rows at the least cost to this process."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

from pydantic_core import from_json
from sqlalchemy import (
    JSON,
    Boolean,
    Connection,
    Executable,
    Integer,
    Table,
    Text,
    cast,
    insert,
    select,
    text,
    type_coerce,
)
from sqlalchemy.exc import DBAPIError

from service.store.db.engines import json_text

Rows = list[dict[str, Any]]
Columns = dict[str, Sequence[Any]]
"""Some rows, as the values of each column. A JSON column holds tuples."""
_MOST_ROWS = 10_000
PART = 1_000
"""So many rows stay in the processor's cache, and their values fit in one statement of SQLite."""


def insert_rows(connection: Connection, rows_by_table: Mapping[Table, Rows]) -> None:
    """Each row names every column, and a table comes after those that it refers to."""
    if connection.dialect.name != "postgresql":
        for table, rows in rows_by_table.items():
            if rows:
                connection.execute(_row_by_row(table), rows)
    elif sum(map(len, rows_by_table.values())) <= _MOST_ROWS:
        documents = {table.name: json_text(rows) for table, rows in rows_by_table.items()}
        connection.execute(_from_json(*rows_by_table), documents)
    else:
        for table, rows in rows_by_table.items():
            for first in range(0, len(rows), _MOST_ROWS):
                insert_rows(connection, {table: rows[first : first + _MOST_ROWS]})


def read_columns(
    connection: Connection, table: Table, network_id: int, names: Sequence[str]
) -> Iterator[Columns]:
    """All of a network's rows, some at a time and in no order. A value that fills a column is kept once."""
    kinds = [type(table.c[name].type) for name in names]
    raw = [
        cast(column, Text) if kind is JSON else type_coerce(column, Integer) if kind is Boolean else column
        for column, kind in zip(map(table.c.__getitem__, names), kinds, strict=True)
    ]
    result = connection.execute(select(*raw).where(table.c.network_id == network_id))
    for rows in result.partitions(PART):
        yield dict(zip(names, map(_decoded, kinds, zip(*rows, strict=True)), strict=True))


def _decoded(kind: type, values: Sequence[Any]) -> Sequence[Any]:
    if len(values) > 1 and _is_constant(values):
        return [*_decoded(kind, values[:1])] * len(values)
    if kind is JSON:
        return list(map({each: tuple(from_json(each)) for each in set(values)}.__getitem__, values))
    return list(map(bool, values)) if kind is Boolean else values


def _is_constant(values: Sequence[Any]) -> bool:
    return bool(values[0] == values[-1]) and values.count(values[0]) == len(values)


def insert_columns(connection: Connection, table: Table, parts: Iterable[Columns]) -> None:
    """For very many rows. Each part has the same columns, and at most `PART` rows."""
    encoded = ({name: _encoded(table, name, values) for name, values in part.items()} for part in parts)
    if connection.dialect.name == "postgresql":
        _copy(connection, table, encoded)
        return
    for part in encoded:  # binding values is most of the cost, so one that fills its column is bound once
        first, *others = part
        same = {name: part[name][0] for name in others if _is_constant(part[name])}
        varied = [name for name in part if name not in same]
        rows = ",".join([f"({','.join('?' * len(varied))})"] * len(part[first]))
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({', '.join([*same, *varied])})"
            f" SELECT {'?, ' * len(same)}* FROM (VALUES {rows})",
            (*same.values(), *chain.from_iterable(zip(*map(part.__getitem__, varied), strict=True))),
        )


def _encoded(table: Table, name: str, values: Sequence[Any]) -> Sequence[Any]:
    if type(table.c[name].type) is not JSON:
        return values
    return list(map({each: json_text(each) for each in set(values)}.__getitem__, values))


def _copy(connection: Connection, table: Table, parts: Iterable[Columns]) -> None:
    """A statement for each part, so that none comes near the time limit."""
    failure, driver = connection.dialect.loaded_dbapi.Error, connection.connection.driver_connection
    assert driver is not None
    for part in parts:
        statement = f"COPY {table.name} ({', '.join(part)}) FROM STDIN"
        try:
            with driver.cursor() as cursor, cursor.copy(statement) as copy:
                for row in zip(*part.values(), strict=True):
                    copy.write_row(row)
        except failure as error:  # as SQLAlchemy raises it, which has no COPY
            raise DBAPIError.instance(statement, None, error, failure) from error


@cache
def _from_json(*tables: Table) -> Executable:
    """One statement for all, where psycopg would adapt each value and send each row apart."""
    steps = [
        f"new_{name} AS (INSERT INTO {name} SELECT * FROM"
        f" json_populate_recordset(CAST(NULL AS {name}), CAST(:{name} AS json)))"
        for name in (table.name for table in tables)
    ]
    return text(f"WITH {', '.join(steps)} SELECT 1")


@cache
def _row_by_row(table: Table) -> Executable:
    return insert(table)

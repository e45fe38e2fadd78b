"""Insert and read many rows at the least cost to this process."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import Any

from pydantic_core import from_json
from sqlalchemy import (
    JSON,
    Boolean,
    Connection,
    Dialect,
    Executable,
    Integer,
    Table,
    Text,
    cast,
    select,
    text,
    type_coerce,
)
from sqlalchemy.exc import DBAPIError

from service.model.bulk import frozen
from service.store.db.engines import json_text

Rows = list[dict[str, Any]]
Columns = dict[str, Sequence[Any]]
"""Some rows, as the values of each column. A JSON column holds tuples."""
_MOST_ROWS = 10_000
_ROWS_A_STATEMENT = 24  # few enough for the driver to keep each length of statement prepared
PART = 1_000
"""So many rows stay in the processor's cache, and their values fit in one statement of SQLite."""


def insert_rows(connection: Connection, rows_by_table: Mapping[Table, Rows]) -> None:
    """Each row names every column, and a table comes after those that it refers to."""
    if connection.dialect.name != "postgresql":
        for table, rows in rows_by_table.items():
            if rows:
                _insert_values(connection, table, rows)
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
        return list(map({each: each and frozen(from_json(each)) for each in set(values)}.__getitem__, values))
    return list(map(bool, values)) if kind is Boolean else values


def _is_constant(values: Sequence[Any]) -> bool:
    return bool(values[0] == values[-1]) and values.count(values[0]) == len(values)


def encoded(table: Table, part: Columns) -> Columns:
    """At most `PART` rows, for `insert_columns`. A value that fills a column but the first is kept once."""
    columns: Columns = {}
    for name, values in part.items():
        column = values[:1] if columns and _is_constant(values) else values
        columns[name] = list(map(json_text, column)) if type(table.c[name].type) is JSON else column
    return columns


def insert_columns(connection: Connection, table: Table, network_id: int, parts: Iterable[Columns]) -> None:
    """For very many rows. Each part has a statement of its own, so none comes near the time limit."""
    for part in parts:
        count = max(map(len, part.values()))
        varied = {name: values for name, values in part.items() if len(values) == count}
        same = {"network_id": network_id} | {name: part[name][0] for name in part if name not in varied}
        target, rows = f"{table.name} ({', '.join([*same, *varied])})", zip(*varied.values(), strict=True)
        if connection.dialect.name == "postgresql":
            _copy(connection, f"COPY {target} FROM STDIN", map(tuple(same.values()).__add__, rows))
        else:  # binding values is much of the cost, so one that fills its column is bound once
            places = ",".join([f"({','.join('?' * len(varied))})"] * count)
            statement = f"INSERT INTO {target} SELECT {'?, ' * len(same)}* FROM (VALUES {places})"
            connection.exec_driver_sql(statement, (*same.values(), *chain.from_iterable(rows)))


def _copy(connection: Connection, statement: str, rows: Iterable[Sequence[Any]]) -> None:
    failure, driver = connection.dialect.loaded_dbapi.Error, connection.connection.driver_connection
    assert driver is not None
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except failure as error:  # as SQLAlchemy, which has no COPY, would raise it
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


def _insert_values(connection: Connection, table: Table, rows: Rows) -> None:
    """Several rows to a statement, since the driver gives up the interpreter's lock for each that it runs."""
    columns = _columns(table, connection.dialect)
    for first in range(0, len(rows), _ROWS_A_STATEMENT):
        some = rows[first : first + _ROWS_A_STATEMENT]
        values = [adapt(row[name]) if adapt else row[name] for row in some for name, adapt in columns]
        connection.exec_driver_sql(_with_values(table, len(some)), tuple(values))


@lru_cache
def _columns(table: Table, dialect: Dialect) -> list[tuple[str, Callable[[Any], Any] | None]]:
    """Each with what turns its values into the driver's, if they need that."""
    return [(each.name, each.type.dialect_impl(dialect).bind_processor(dialect)) for each in table.columns]


@cache
def _with_values(table: Table, rows: int) -> str:
    names = ", ".join(f'"{column.name}"' for column in table.columns)
    row = f"({', '.join('?' * len(table.columns))})"
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([row] * rows)}"

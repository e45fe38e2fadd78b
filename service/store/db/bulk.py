"""Insert many rows at the least cost to this process."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from sqlalchemy import Connection, Executable, Table, insert, text

from service.store.db.engines import json_text

Rows = list[dict[str, Any]]
_MOST_ROWS = 10_000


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

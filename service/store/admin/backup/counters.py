"""The counters behind generated keys: PostgreSQL's sequences and SQLite's `sqlite_sequence`."""

from sqlalchemy import Connection, Table, func, select, text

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

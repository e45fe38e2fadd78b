"""Connections to SQLite and PostgreSQL, set up for durable commits.

A URL's `timeout` is the longest wait, in seconds, for a lock, a statement or a free connection.
"""

import math
import sqlite3
import time
from functools import partial
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from service.model.errors import PathboundError


def json_text(value: Any) -> str:
    return to_json(value).decode()


_WAIT_SECONDS = 120  # longer than the longest solve, which another writer may be in
_CONNECT_SECONDS = 5
_MOST_SECONDS = 86_400
_OPTIONS: dict[str, Any] = {
    "pool_size": 10,
    "max_overflow": 10,
    "json_serializer": json_text,
    "json_deserializer": from_json,
}


def open_engine(database_url: str) -> Engine:
    try:
        url = make_url(database_url)
        if url.drivername in ("sqlite", "sqlite+pysqlite"):
            return _sqlite(url)
        if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
            return _postgresql(url)
    except (ArgumentError, ValueError):
        pass
    # The URL is not repeated, as it may hold a password.
    raise PathboundError(
        "bad_database_url", "the database URL must be sqlite:///FILE or postgresql://USER@HOST:PORT/DATABASE"
    )


def longest_wait(database_url: str | URL) -> float:
    return _seconds(make_url(database_url), "timeout", _WAIT_SECONDS)


def _seconds(url: URL, name: str, default: float) -> float:
    try:
        seconds = float(str(url.query.get(name, default)))
    except ValueError:
        seconds = math.nan
    if not 1 <= seconds <= _MOST_SECONDS:
        raise PathboundError(
            "bad_database_url", f"the database URL's {name} must be from 1 to {_MOST_SECONDS} seconds"
        )
    return seconds


def _postgresql(url: URL) -> Engine:
    from service.store.db.postgresql import watch_connections

    timeout, patience = longest_wait(url), _seconds(url, "connect_timeout", _CONNECT_SECONDS)
    url = url.difference_update_query(["timeout"]).update_query_dict({"connect_timeout": f"{patience:.0f}"})
    url = url.set(drivername="postgresql+psycopg")
    # A writer must see all that was committed while it waited for its network's lock.
    engine = create_engine(url, isolation_level="READ COMMITTED", pool_timeout=timeout, **_OPTIONS)
    watch_connections(engine, timeout, patience)
    return engine


def _sqlite(url: URL) -> Engine:
    if url.database in (None, "", ":memory:") or url.query.get("mode") == "memory":
        raise PathboundError(
            "bad_database_url", "a database in memory would lose its flows; name a file, as in sqlite:///FILE"
        )
    timeout = longest_wait(url)
    # Without an isolation level the driver begins no transaction itself, and `Database` does.
    arguments = {"isolation_level": None, "timeout": timeout, "check_same_thread": False}
    engine = create_engine(url, connect_args=arguments, pool_timeout=timeout, **_OPTIONS)
    event.listen(engine, "connect", partial(_configure_sqlite, timeout))
    return engine


def _configure_sqlite(timeout: float, connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    give_up = time.monotonic() + timeout
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL").close()
            return
        except sqlite3.OperationalError as error:
            # SQLite does not wait here for another process that is making the same switch.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > give_up:
                raise
            time.sleep(0.01)

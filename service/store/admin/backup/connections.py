"""A connection of one's own. Unlike a `Database`, it migrates nothing by being opened."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, exc

from service.model.errors import NotFound, PathboundError, Refusal
from service.store.db.engines import open_engine


@contextmanager
def snapshot(url: str) -> Iterator[Connection]:
    """Every statement sees the database as the first one did. Writers are not held up."""
    with _engine(url, "read the database") as engine:
        if (file := _file_of(engine)) and not file.is_file():
            raise NotFound("database_not_found", f"there is no database {file}; name it with --database-url")
        with engine.connect() as connection:
            if file:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                _lift_time_limits(connection)
            yield connection


@contextmanager
def transaction(url: str) -> Iterator[Connection]:
    """Commits if the block ends well. Changes to the schema are rolled back like any other."""
    with (
        _engine(url, "restore into the database") as engine,
        engine.connect() as connection,
        _without_servers(_file_of(engine)),
    ):
        if _file_of(engine):
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            _lift_time_limits(connection)
        yield connection
        connection.commit()


@contextmanager
def _engine(url: str, purpose: str) -> Iterator[Engine]:
    engine = open_engine(url)
    try:
        yield engine
    except exc.StatementError as error:  # its own text would list the statement's values
        reason = str(error.orig).strip().partition("\n")[0]
        raise PathboundError("database_unusable", f"cannot {purpose}: {reason}") from None
    finally:
        engine.dispose()


def _file_of(engine: Engine) -> Path | None:
    return Path(str(engine.url.database)).resolve() if engine.dialect.name == "sqlite" else None


def _lift_time_limits(connection: Connection) -> None:
    """The other end may be a slow pipe."""
    connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
    connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")


@contextmanager
def _without_servers(database: Path | None) -> Iterator[None]:
    """Takes the lock that `jobs.signals.presence` shares among a file's servers. One that starts waits."""
    if database is None or sys.platform == "win32":
        yield
        return
    import fcntl

    with Path(f"{database}-servers").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal("database_in_use", f"a server is using {database}; stop it first") from None
        yield

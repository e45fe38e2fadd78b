"""A migrated database, and its two kinds of transaction."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from alembic.util import CommandError
from sqlalchemy import Connection, exc

from service.model.errors import PathboundError, Unavailable
from service.store.db.engines import longest_wait, open_engine
from service.store.db.migrate import migrate
from service.store.db.reader import Reader
from service.store.db.writer import Writer

_log = logging.getLogger(__name__)


class Database:
    """Thread-safe. A process opens one."""

    def __init__(self, url: str) -> None:
        """Connect and migrate, or raise a `PathboundError` that says what is wrong."""
        self.engine = open_engine(url)
        self._sqlite = self.engine.dialect.name == "sqlite"
        # SQLite has one writer at a time, and waits for its turn by sleeping. A lock hands over at once.
        self._write_lock = threading.Lock()
        self._longest_wait = longest_wait(url)
        try:
            with self._begin_write() as connection:
                migrate(connection)
                connection.commit()
        except exc.DBAPIError as error:
            raise self._unusable(str(error.orig).strip().partition("\n")[0]) from error
        except CommandError as error:
            raise self._unusable(f"a later Pathbound, or another program, wrote it ({error})") from error

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Reader]:
        """Every statement sees the database as the first one did. Writers are not held up."""
        with _reporting_outages(), self.engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self._sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            )
            yield Reader(connection)

    @contextmanager
    def write(self) -> Iterator[Writer]:
        """Rolls back unless `Writer.commit` is called."""
        with _reporting_outages(), self._begin_write() as connection:
            yield Writer(connection)

    @contextmanager
    def _begin_write(self) -> Iterator[Connection]:
        with self._turn() if self._sqlite else nullcontext(), self.engine.connect() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            try:
                yield connection
            except exc.DBAPIError:
                connection.invalidate()  # SQLite leaves its transaction open after a failed commit
                raise

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """With a limit, or writers queued on a file that another program has locked would wait in turn."""
        if not self._write_lock.acquire(timeout=self._longest_wait):
            raise exc.TimeoutError("no turn to write came in time")
        try:
            yield
        finally:
            self._write_lock.release()

    def _unusable(self, reason: str) -> PathboundError:
        self.close()
        url = self.engine.url
        shown = url.set(drivername=url.get_backend_name(), query={}).render_as_string(hide_password=True)
        return PathboundError("database_unusable", f"cannot use the database {shown}: {reason}")


@contextmanager
def _reporting_outages() -> Iterator[None]:
    try:
        yield
    except (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError) as error:
        _log.error("the database is unavailable: %s", getattr(error, "orig", error))
        raise Unavailable(
            "database_unavailable", "the database is unavailable; send the same request again shortly"
        ) from error

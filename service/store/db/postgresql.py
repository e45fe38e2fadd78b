"""Connections to PostgreSQL that never wait for ever.

TCP keep-alives notice a host that has gone, but not a proxy or a server that takes bytes and says nothing.
A plain time-out cannot tell that from a long wait for a lock. So when a statement has had no answer for
`connect_timeout`, a second connection asks whether the server is still at work on it.
"""

import time
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import psycopg
from sqlalchemy import Engine, event
from sqlalchemy.engine import ExceptionContext

_KEEP_ALIVE = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
_PAUSE_SECONDS = 1
_SET_UP = """
SELECT set_config('statement_timeout', %(limit)s, false),
       set_config('idle_in_transaction_session_timeout', %(limit)s, false),
       set_config('tcp_keepalives_idle', %(keepalives_idle)s::text, false),
       set_config('tcp_keepalives_interval', %(keepalives_interval)s::text, false),
       set_config('tcp_keepalives_count', %(keepalives_count)s::text, false),
       CASE current_setting('synchronous_commit')
           WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END
"""
_AT_WORK = """
SELECT 1 FROM pg_stat_activity
WHERE pid = %s AND state = 'active' AND wait_event_type IS DISTINCT FROM 'Client'
"""


class _Watched(psycopg.Connection[Any]):
    patience: float
    is_at_work: Callable[[int], bool] | None = None

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._watch(gen), *arguments, **options)

    def _watch(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg resumes `steps` when the socket is ready, and with nothing ten times a second."""
        try:
            wanted = next(steps)
            heard, given_up = time.monotonic(), False
            while True:
                if ready := (yield wanted):
                    heard, given_up = time.monotonic(), False
                elif given_up:  # not before this further look, as the answer may have come meanwhile
                    self.close()
                    raise psycopg.OperationalError("the server has stopped answering")
                elif time.monotonic() > heard + self.patience:
                    given_up = not (self.is_at_work and self.is_at_work(self.info.backend_pid))
                    heard = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value


class _Connector:
    def __init__(self, timeout: float, patience: float) -> None:
        self._settings = {"limit": str(max(round(timeout * 1000), 1)), **_KEEP_ALIVE}
        self._patience = patience
        self._paused_until = float("-inf")

    def connect(
        self, _dialect: object, _entry: object, _arguments: object, options: dict[str, Any]
    ) -> _Watched:
        connection = self._open(options)
        try:
            connection.execute(_SET_UP, self._settings)
        except psycopg.Error:
            connection.close()
            raise
        connection.autocommit = False
        connection.is_at_work = partial(self._is_at_work, options)
        return connection

    def _open(self, options: dict[str, Any]) -> _Watched:
        """After a time-out, the requests that have queued behind it fail at once, and not each in turn."""
        if time.monotonic() < self._paused_until:
            raise psycopg.OperationalError("the last attempt to connect timed out")
        options = {**_KEEP_ALIVE, **options, "autocommit": True}
        try:
            connection = _Watched.connect(**options)
        except psycopg.errors.ConnectionTimeout:
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            raise
        connection.patience = self._patience
        return connection

    def _is_at_work(self, options: dict[str, Any], backend: int) -> bool:
        try:
            with self._open(options) as witness:
                return witness.execute(_AT_WORK, [backend]).fetchone() is not None
        except psycopg.Error:
            return False


def watch_connections(engine: Engine, timeout: float, patience: float) -> None:
    """The server ends a statement after `timeout`, and a transaction whose client is silent for as long."""
    event.listen(engine, "do_connect", _Connector(timeout, patience).connect)
    event.listen(engine, "handle_error", _leave_a_read_only_server)


def _leave_a_read_only_server(context: ExceptionContext) -> None:
    """Every pooled session is read-only too, and stays so after a failover has given us a new primary."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True

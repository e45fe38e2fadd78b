"""Two server processes on one database. The first has short time-outs, and a proxy before PostgreSQL."""

import sqlite3
from contextlib import ExitStack, closing, contextmanager

import psycopg
from sqlalchemy import make_url

from service.store.db.migrate import _ADVISORY_LOCK
from tests.support.databases import empty_database, whole_postgresql_database
from tests.support.proxy import Proxy
from tests.support.server import connect
from tests.support.waiting import eventually
from tests.system.replicas.process import Server

TIMEOUT = 6
CONNECT_TIMEOUT = 2
_AWAITED_LOCKS = """SELECT count(*) FROM pg_locks JOIN pg_database ON oid = database
    WHERE locktype = 'advisory' AND NOT granted AND datname = current_database()"""


class Deployment:
    def __init__(self, backend, folder, stack: ExitStack):
        self.sqlite = backend == "sqlite"
        self.url = stack.enter_context(
            empty_database(backend, folder) if self.sqlite else whole_postgresql_database()
        )
        url = make_url(self.url).update_query_dict({"timeout": str(TIMEOUT)})
        self.database = url.database
        if not self.sqlite:
            self.proxy = stack.enter_context(closing(Proxy(url.host, url.port or 5432)))
            url = url.set(host="127.0.0.1", port=self.proxy.port)
            url = url.update_query_dict({"connect_timeout": str(CONNECT_TIMEOUT), "sslmode": "disable"})
        self.servers = [Server(each, folder) for each in (url.render_as_string(False), self.url)]
        for server in self.servers:
            stack.callback(server.kill)
        self.clients = [stack.enter_context(connect(each.url)) for each in self.servers]
        if not self.sqlite:
            self._start_at_the_same_instant()

    def start(self):
        """Whichever are not running."""
        for server in self.servers:
            server.start()
        self._wait_until_ready()

    @contextmanager
    def locked(self):
        """As by another program: no network can be changed."""
        with closing(sqlite3.connect(self.database) if self.sqlite else psycopg.connect(self.url)) as other:
            other.execute("BEGIN IMMEDIATE" if self.sqlite else "SELECT 1 FROM networks FOR UPDATE")
            yield

    def _start_at_the_same_instant(self):
        """Both are held at the door of the empty database, and let go together."""
        with psycopg.connect(self.url, autocommit=True) as door:
            door.execute("SELECT pg_advisory_lock(%s)", [_ADVISORY_LOCK])
            for server in self.servers:
                server.start()

            def both_wait():
                for server in self.servers:
                    server.assert_alive()
                return door.execute(_AWAITED_LOCKS).fetchone() == (2,)

            eventually(both_wait, 120)
            tables = door.execute("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'")
            self.tables_when_both_waited = tables.fetchone()[0]
        self._wait_until_ready()

    def _wait_until_ready(self):
        for server, client in zip(self.servers, self.clients, strict=True):
            server.wait_until_ready(client)

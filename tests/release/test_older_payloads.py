"""A log that was written before a field existed."""

import json
import sqlite3
from contextlib import closing

import pytest

from tests.support.api import assert_clean_audit, chain, everything, flow, ok, service
from tests.support.databases import empty_database

NET = "/v1/networks/net"
OPTIONAL = ("priority", "waypoints", "protection", "lease", "expires_at", "reason", "reason_code")


@pytest.fixture
def database(tmp_path):
    with empty_database("sqlite", tmp_path) as url:
        yield url


def forget(database, kinds, names):
    with closing(sqlite3.connect(database.removeprefix("sqlite:///"))) as connection, connection:
        rows = connection.execute("SELECT seq, payload FROM events WHERE kind LIKE ?", [kinds]).fetchall()
        assert rows
        for seq, text in rows:
            payload = json.loads(text)
            for name in names:
                del payload[name]
            connection.execute("UPDATE events SET payload = ? WHERE seq = ?", [json.dumps(payload), seq])


def test_a_field_that_a_logged_flow_lacks_takes_its_default(database):
    with service(database) as writer, service(database) as replica:
        ok(writer.put(NET, json=chain()), 201)
        assert everything(replica, f"{NET}/flows") == []  # from here on, its cache advances by the log
        ok(writer.post(f"{NET}/flows", json=flow(id="f")), 201)
        ok(writer.put(f"{NET}/flows/f", json=flow(rate_bps=10**6)))
        log = everything(writer, f"{NET}/events")
        forget(database, "flow%", OPTIONAL)
        assert everything(replica, f"{NET}/events") == log
        assert everything(replica, f"{NET}/flows") == everything(writer, f"{NET}/flows")
        assert_clean_audit(replica, NET, 1)


def test_a_replica_gets_past_a_note_that_lacks_a_field(database):
    demands = [{"id": "d", "source": "a", "destination": "c", "rate_bps": 1000}]
    with service(database) as writer, service(database) as replica:
        ok(writer.put(NET, json=chain()), 201)
        assert everything(replica, f"{NET}/flows") == []
        ok(writer.put(f"{NET}/demands", json={"demands": demands}))
        forget(database, "demands_replaced", ["total_bps"])
        ok(replica.post(f"{NET}/flows", json=flow()), 201)
        assert everything(replica, f"{NET}/events")[1]["details"] == {"count": 1}

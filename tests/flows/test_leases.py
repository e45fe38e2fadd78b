import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from service.operations import clock
from service.operations.flows import leases
from service.store import flows
from tests.support.api import flow, ok, problem


def end_of(answer):
    return datetime.fromisoformat(answer["expires_at"]).timestamp()


@pytest.fixture
def skip_ahead(monkeypatch):
    """Put the clock of renewal and expiry forward."""
    return lambda seconds: monkeypatch.setattr(clock, "now", lambda: time.time() + seconds)


def expire(here):
    leases.release_expired(here.client.app.state.networks)


def test_only_a_renewal_or_another_length_moves_the_end(here, there):
    start = time.time()
    first = here.admit("f", lease_s=600)
    assert start + 600 <= end_of(first) <= time.time() + 600
    assert ok(there.post("flows", flow(id="f", lease_s=600))) == first
    assert end_of(ok(here.put("f", lease_s=600, rate_bps=10**6))) == end_of(first)
    assert end_of(ok(here.post("flows/f/renew"))) > end_of(first)
    longer = ok(there.post("flows/f/renew", {"lease_s": 6000}))
    assert end_of(longer) >= start + 6000
    assert ok(here.post("flows/f/renew")) == longer == here.get("f")
    assert here.reserved() == {"ac": 10**6}
    assert end_of(ok(here.put("f", lease_s=60))) <= time.time() + 60
    assert ok(here.put("f"))["expires_at"] is None
    problem(here.post("flows/f/renew"), 409, "no_lease")
    problem(here.post("flows/g/renew"), 404, "flow_not_found")


def test_the_server_releases_a_flow_by_itself(here):
    here.admit("f", lease_s=0.01)
    give_up = time.monotonic() + 30
    while here.ids() and time.monotonic() < give_up:
        time.sleep(0.1)
    assert (here.ids(), here.reserved()) == ([], {})


def test_each_flow_expires_once_among_servers(here, there, skip_ahead, monkeypatch):
    monkeypatch.setattr(leases, "_MOST_AT_ONCE", 4)
    names = [f"f{at}" for at in range(10)]
    ok(here.post("batches", {"flows": [flow(id=name, lease_s=600, max_hops=1) for name in names]}), 201)
    here.admit("longer", lease_s=6000)
    here.admit("forever")
    here.patch("ac", capacity_bps=5 * 10**7)
    assert here.ids(status="down")
    skip_ahead(700)
    with ThreadPoolExecutor() as pool:
        list(pool.map(expire, [here, there] * 2))
    expire(here)
    assert there.ids() == ["longer", "forever"]
    assert sorted(here.events("flow_released")) == [(name, "its lease ended") for name in names]


def test_a_renewal_wins_over_an_expiry_that_has_already_looked(here, there, skip_ahead, monkeypatch):
    here.admit("f", lease_s=600)
    look, seen = flows.ended, []

    def look_then_renew(*arguments):
        due = look(*arguments)
        if due:
            seen.append(ok(there.post("flows/f/renew")))
        return due

    monkeypatch.setattr(flows, "ended", look_then_renew)
    skip_ahead(700)
    expire(here)
    assert seen
    assert here.ids() == ["f"]


def test_ended_leases_are_found_by_the_index(here):
    with here.client.app.state.networks.database.read() as reader:
        connection = reader.connection
        query = flows._ENDED.params(now=1.0, most=5).compile(
            connection, compile_kwargs={"literal_binds": True}
        )
        if connection.dialect.name == "sqlite":
            plan = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}").all()
        else:
            connection.exec_driver_sql("SET LOCAL enable_seqscan = off")  # the table is tiny
            plan = connection.exec_driver_sql(f"EXPLAIN {query}").all()
    assert "ix_flows_by_lease_end" in str(plan)

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from types import SimpleNamespace

import pytest

from service.operations.flows import leases
from service.store import flows
from tests.support.api import flow, ok, problem


def end_of(answer):
    return datetime.fromisoformat(answer["expires_at"]).timestamp()


@pytest.fixture
def skip_ahead(monkeypatch):
    """Put the clock of renewal and expiry forward."""
    return lambda seconds: monkeypatch.setattr(
        leases, "time", SimpleNamespace(time=lambda: time.time() + seconds)
    )


def expire(net):
    leases.release_expired(net.client.app.state.networks)


def test_only_a_renewal_or_another_length_moves_the_end(net, there):
    start = time.time()
    first = net.admit("f", lease_s=600)
    assert start + 600 <= end_of(first) <= time.time() + 600
    assert ok(there.post("flows", flow(id="f", lease_s=600))) == first
    assert end_of(ok(net.put("f", lease_s=600, rate_bps=10**6))) == end_of(first)
    assert end_of(ok(net.post("flows/f/renew"))) > end_of(first)
    longer = ok(there.post("flows/f/renew", {"lease_s": 6000}))
    assert end_of(longer) >= start + 6000
    assert ok(net.post("flows/f/renew")) == longer == net.get("f")
    assert net.reserved() == {"ac": 10**6}
    assert end_of(ok(net.put("f", lease_s=60))) <= time.time() + 60
    assert ok(net.put("f"))["expires_at"] is None
    problem(net.post("flows/f/renew"), 409, "no_lease")
    problem(net.post("flows/g/renew"), 404, "flow_not_found")


def test_the_server_releases_a_flow_by_itself(net):
    net.admit("f", lease_s=0.01)
    give_up = time.monotonic() + 30
    while net.ids() and time.monotonic() < give_up:
        time.sleep(0.1)
    assert (net.ids(), net.reserved()) == ([], {})


def test_each_flow_expires_once_among_servers(net, there, skip_ahead, monkeypatch):
    monkeypatch.setattr(leases, "_MOST_AT_ONCE", 4)
    names = [f"f{at}" for at in range(10)]
    ok(net.post("batches", {"flows": [flow(id=name, lease_s=600, max_hops=1) for name in names]}), 201)
    net.admit("longer", lease_s=6000)
    net.admit("forever")
    net.patch("ac", capacity_bps=5 * 10**7)
    assert net.ids(status="down")
    skip_ahead(700)
    with ThreadPoolExecutor() as pool:
        list(pool.map(expire, [net, there] * 2))
    expire(net)
    assert there.ids() == ["longer", "forever"]
    assert sorted(net.events("flow_released")) == [(name, "its lease ended") for name in names]


def test_a_renewal_wins_over_an_expiry_that_has_already_looked(net, there, skip_ahead, monkeypatch):
    net.admit("f", lease_s=600)
    look, seen = flows.ended, []

    def look_then_renew(*arguments):
        due = look(*arguments)
        if due:
            seen.append(ok(there.post("flows/f/renew")))
        return due

    monkeypatch.setattr(flows, "ended", look_then_renew)
    skip_ahead(700)
    expire(net)
    assert seen
    assert net.ids() == ["f"]


def test_ended_leases_are_found_by_the_index(net):
    with net.client.app.state.networks.database.read() as reader:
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

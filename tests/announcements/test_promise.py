from contextlib import contextmanager

import pytest
from sqlalchemy import event, select

from service.operations.announcements import guard
from service.store.db.tables import events
from tests.announcements.domain import IN, OUT, SPARE, M, bounds, mean_delay_ms, model, network
from tests.support.api import ok, problem, reserved


def log(domain):
    with domain.client.app.state.networks.database.read() as reader:
        mine = events.c.network_id == reader.head(domain.url.split("/")[-1]).network_id
        return reader.connection.execute(select(events).where(mine).order_by(events.c.seq)).all()


@contextmanager
def statements_of_changes(domain):
    """The statements of each transaction that locks a network."""
    engine, by_connection, seen = domain.client.app.state.networks.database.engine, {}, []

    def note(connection, _cursor, statement, *_):
        by_connection.setdefault(connection, []).append(statement)

    event.listen(engine, "before_cursor_execute", note)
    yield seen
    event.remove(engine, "before_cursor_execute", note)
    for statements in by_connection.values():
        if any(each.startswith("UPDATE networks") for each in statements):
            seen.append(statements)


def test_one_bit_past_the_allowance_withdraws_it_on_any_replica(here, there, gate):
    first = here.announce()
    there.reserve(50 * M)
    assert here.current() == first
    gate.close()
    there.reserve(1)
    for domain in (here, there):
        problem(domain.client.get(here.current_url), 404, "announcement_withdrawn")
    assert here.status()["last_withdrawal"]["code"] == "allowance_exceeded"
    admitted, withdrawn, queued = log(here)[-3:]
    assert [each.kind for each in (admitted, withdrawn, queued)] == [
        "flow_admitted",
        "announcement_withdrawn",
        "announcement_queued",
    ]
    assert admitted.time == withdrawn.time == queued.time
    gate.opened.set()
    here.settle()
    second = here.current()
    assert second["version"] > first["version"]
    assert bounds(second)["west", "east", 100 * M] >= mean_delay_ms(500 * M, 300 * M)
    assert (log(here)[-1].kind, log(here)[-1].payload["version"]) == (
        "announcement_published",
        second["version"],
    )


def test_a_server_that_starts_later_keeps_the_promise(here, there):
    here.announce()
    there.client.app.state.networks[here.url.split("/")[-1]].drop_cache()
    there.reserve(51 * M)
    assert here.status()["last_withdrawal"]["code"] == "allowance_exceeded"


def test_a_change_is_undone_if_its_withdrawal_fails(here, monkeypatch):
    first = here.announce()
    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="internal_error"):
        patch.setattr(guard, "queue_successor", lambda *_: 1 / 0)
        here.reserve(51 * M)
    assert (here.current(), reserved(here.client, here.url)[IN]) == (first, 0)
    here.reserve(51 * M)
    assert here.status()["last_withdrawal"]["version"] == first["version"]


def test_an_announcement_costs_an_admission_no_statement(here):
    with statements_of_changes(here) as without:
        here.reserve(M)
    here.announce()
    here.reserve(M)
    with statements_of_changes(here) as under_one:
        here.reserve(M)
    assert len(without) == 1
    assert under_one == without


def test_harmless_changes_leave_it_in_force(here, there):
    held = here.reserve(100 * M)
    first = here.announce()
    ok(there.client.delete(f"{here.url}/flows/{held}"), 204)
    there.reserve(150 * M)
    there.reserve(400 * M, destination="secret-spare", exclude_nodes=[])
    ok(there.client.put(f"{here.url}/traffic-models/other", json=model(west=M)), 201)
    ok(there.client.delete(f"{here.url}/traffic-models/other"), 204)
    for same in (
        network(),
        {**network(), "links": network()["links"][::-1], "nodes": network()["nodes"][::-1]},
        network(**{IN: {"capacity_bps": 2000 * M, "delay_ms": 0.5, "tags": ["new"], "rate_cost": 3}}),
        network(**{SPARE: {"capacity_bps": 500 * M, "delay_ms": 9}, OUT: {"status": "draining"}}),
    ):
        ok(there.client.put(here.url, json=same))
    assert (here.current(), here.status()["last_withdrawal"]) == (first, None)


def test_each_topology_change_that_matters_withdraws_it(here, there):
    version, changes = here.announce()["version"], {}
    for link, change in [
        (OUT, {"capacity_bps": 900 * M}),
        (IN, {"delay_ms": 1.001}),
        (SPARE, {"igp_metric": 0.1}),
        (IN, {"status": "down"}),
    ]:
        changes[link] = changes.get(link, {}) | change
        ok(there.client.put(here.url, json=network(**changes)))
        withdrawal = here.status()["last_withdrawal"]
        assert (withdrawal["version"], withdrawal["code"]) == (version, "topology_changed")
        here.settle()
        version = here.current()["version"]
    assert bounds(here.current())["west", "east", 100 * M] >= mean_delay_ms(550 * M, 550 * M, link_ms=2)


def test_it_follows_its_traffic_model(here, there):
    here.announce()
    ok(there.client.put(here.model_url, json=model(west=400 * M)))
    assert here.status()["last_withdrawal"]["code"] == "traffic_model_replaced"
    here.settle()
    assert bounds(here.current())["west", "east", 100 * M] >= mean_delay_ms(450 * M, 250 * M)
    ok(there.client.delete(here.model_url), 204)
    status = here.status()
    assert (status["state"], status["last_withdrawal"]["code"]) == ("withdrawn", "traffic_model_deleted")
    assert "secret-model" in here.wait(status["job"])["error"]["detail"]
    ok(there.client.put(here.model_url, json=model()), 201)
    here.settle()
    assert here.status()["state"] == "published"


def test_it_goes_with_its_network_and_versions_still_rise(here):
    version = here.announce()["version"]
    ok(here.client.delete(here.url), 204)
    problem(here.client.get(here.current_url), 404, "announcement_not_found")
    ok(here.client.put(here.url, json=network()), 201)
    ok(here.client.put(here.model_url, json=model()), 201)
    assert here.status()["state"] == "none"
    assert here.announce()["version"] > version

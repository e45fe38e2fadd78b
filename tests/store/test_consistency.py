"""Two instances on one database, racing clients, failed commits and damaged rows."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from tests.support.api import (
    assert_clean_audit,
    chain,
    everything,
    flow,
    link,
    ok,
    problem,
    reserved,
    service,
    topology,
)

NET = "/v1/networks/n"
FLOWS = f"{NET}/flows"


@pytest.fixture
def one(database_url):
    with service(database_url) as client:
        ok(client.put(NET, json=chain()), 201)
        yield client


@pytest.fixture
def other(database_url, one):
    with service(database_url) as client:
        ok(client.get(NET))
        yield client


def engine_of(client):
    return client.app.state.networks.database.engine


def race(clients, bodies):
    with ThreadPoolExecutor(12) as pool:
        return list(pool.map(lambda at: clients[at % 2].post(FLOWS, json=bodies[at]), range(len(bodies))))


def test_no_answer_comes_from_a_stale_cache(one, other):
    whole = flow(id="whole", rate_bps=10**9)
    admitted = ok(one.post(FLOWS, json=whole), 201)
    problem(other.post(FLOWS, json=flow()), 409, "insufficient_capacity")
    ok(one.delete(f"{FLOWS}/whole"), 204)
    ok(other.post(FLOWS, json=flow(id="small")), 201)
    problem(one.post(f"{NET}/paths", json=whole), 409, "insufficient_capacity")
    ok(other.delete(f"{FLOWS}/small"), 204)
    problem(one.get(f"{FLOWS}/small"), 404, "flow_not_found")
    assert ok(one.post(FLOWS, json=whole), 201)["hops"] == admitted["hops"]
    ok(other.post(FLOWS, json=whole), 200)
    ok(one.delete(f"{FLOWS}/whole"), 204)
    ok(other.post(FLOWS, json=whole), 201)
    assert reserved(one, NET) == {"ab": 10**9, "bc": 10**9}


def test_a_topology_changed_elsewhere_is_used(one, other):
    ok(one.put(NET, json=topology(*chain()["links"], link("a", "c"))))
    assert [hop["link"] for hop in ok(other.post(FLOWS, json=flow()), 201)["hops"]] == ["ac"]
    ok(one.put(NET, json=topology(link("a", "c"), link("c", "d"))))
    ok(other.post(FLOWS, json=flow(destination="d")), 201)
    assert_clean_audit(one, NET, 2)


def test_a_network_made_again_is_not_taken_for_the_old_one(one, other):
    ok(one.delete(NET), 204)
    ok(one.put(NET, json=chain(capacity_bps=1000)), 201)
    problem(other.post(FLOWS, json=flow()), 409, "insufficient_capacity")


def test_racing_clients_get_exactly_what_fits(one, other):
    responses = race([one, other], [flow(rate_bps=4 * 10**7)] * 60)
    assert Counter(response.status_code for response in responses) == {201: 25, 409: 35}
    acknowledged = {response.json()["id"] for response in responses if response.status_code == 201}
    for client in (one, other):
        assert {each["id"] for each in everything(client, FLOWS)} == acknowledged
        assert_clean_audit(client, NET, 25)
    assert ok(one.get(f"{NET}/audit"))["revision"] == 26


def test_racing_retries_reserve_once(one, other):
    responses = race([one, other], [flow(id="f", rate_bps=10**9)] * 12)
    assert Counter(response.status_code for response in responses) == {201: 1, 200: 11}
    assert_clean_audit(other, NET, 1)


def test_racing_creations_create_once(one, other):
    with ThreadPoolExecutor(6) as pool:
        responses = pool.map(lambda client: client.put(f"{NET}2", json=chain()), [one, other] * 3)
    assert Counter(response.status_code for response in responses) == {201: 1, 200: 5}


def test_a_failed_write_changes_nothing(one):
    def fail_the_last_insert(connection, cursor, statement, *_):
        if "INSERT INTO events" in statement:
            raise OperationalError(statement, None, OSError("the disk is full"))

    ok(one.post(FLOWS, json=flow(id="kept")), 201)
    event.listen(engine_of(one), "before_cursor_execute", fail_the_last_insert)
    failures = [
        *race([one, one], [flow()] * 6),
        one.delete(f"{FLOWS}/kept"),
        one.put(NET, json=chain(delay_ms=2)),
    ]
    event.remove(engine_of(one), "before_cursor_execute", fail_the_last_insert)
    for response in failures:
        problem(response, 503, "database_unavailable")
        assert response.headers["retry-after"]
    ok(one.post(FLOWS, json=flow(rate_bps=10**9 - 10**7)), 201)
    assert ok(one.get(f"{NET}/links/ab"))["delay_ms"] == 1
    assert_clean_audit(one, NET, 2)


def test_the_audit_reads_the_rows(one):
    ok(one.post(FLOWS, json=flow()), 201)
    with engine_of(one).begin() as connection:
        connection.exec_driver_sql("UPDATE reservations SET rate = 2000000000 WHERE link_id = 'bc'")
    report = ok(one.get(f"{NET}/audit"))
    found = [(violation["kind"], violation["link"]) for violation in report["violations"]]
    assert (report["ok"], found) == (False, [("overbooked", "bc"), ("totals_differ", "bc")])
    assert reserved(one, NET)["bc"] == 2 * 10**9


def test_room_that_another_server_has_freed_is_used(one, other):
    ok(
        one.put(
            NET, json=topology(link("a", "c"), link("a", "b", rate_cost=50), link("b", "c", rate_cost=50))
        )
    )
    ok(one.post(FLOWS, json=flow(id="whole", rate_bps=10**9)), 201)
    ok(other.delete(f"{FLOWS}/whole"), 204)
    admitted = ok(one.post(FLOWS, json=flow()), 201)
    assert ([hop["link"] for hop in admitted["hops"]], admitted["cost"]) == (["ac"], 10)


def test_the_emptiest_path_is_chosen_on_the_present_load(one, other, monkeypatch):
    monkeypatch.setattr("service.solvers.repair.searches.LONG", 10)  # a busy machine makes no search long
    ok(one.put(NET, json=topology(link("a", "c"), link("a", "c", id="thin", capacity_bps=9 * 10**8))))
    ok(other.post(FLOWS, json=flow(rate_bps=5 * 10**8, exclude_links=["thin"])), 201)
    assert ok(one.post(FLOWS, json=flow(objective="max_min_residual")), 201)["hops"][0]["link"] == "thin"

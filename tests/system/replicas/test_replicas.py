"""Two live servers on one database."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from service.operations import jobs
from service.operations.transaction.state import Networks
from service.store.db.database import Database
from tests.jobs.support import outcome
from tests.support.api import assert_clean_audit, chain, everything, flow, ok, problem, reserved
from tests.support.waiting import eventually


def race(pair, net, bodies):
    with ThreadPoolExecutor(32) as threads:
        sent = [
            threads.submit(pair.clients[at % 2].post, f"{net}/flows", json=body)
            for at, body in enumerate(bodies)
        ]
    return [each.result() for each in sent]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_replicas_migrate_an_empty_database_at_once(pair, net):
    assert pair.tables_when_both_waited == 0
    for client in pair.clients:
        ok(client.post(f"{net}/flows", json=flow()), 201)
    assert_clean_audit(pair.clients[0], net, 2)


def test_racing_clients_get_exactly_what_fits(pair, net):
    answers = race(pair, net, [flow(id=f"f{at}", rate_bps=25 * 10**6) for at in range(100)])
    assert Counter(each.status_code for each in answers) == {201: 40, 409: 60}
    admitted = {each.json()["id"] for each in answers if each.status_code == 201}
    for client in pair.clients:
        assert {each["id"] for each in everything(client, f"{net}/flows")} == admitted
        assert reserved(client, net) == {"ab": 10**9, "bc": 10**9}
        assert_clean_audit(client, net, 40)


def test_retries_that_race_through_both_reserve_once(pair, net):
    answers = race(pair, net, [flow(id=f"f{at // 6}") for at in range(60)])
    assert Counter(each.status_code for each in answers) == {201: 10, 200: 50}
    assert reserved(pair.clients[0], net) == {"ab": 10**8, "bc": 10**8}


@pytest.mark.parametrize("asking", ["paths", "flows"])
def test_neither_acts_on_a_stale_cache(pair, net, asking):
    one, other = pair.clients

    def ask():
        return other.post(f"{net}/{asking}", json=flow(id="asked"))

    def assert_room():
        assert ask().is_success
        other.delete(f"{net}/flows/asked")

    assert_room()
    ok(one.post(f"{net}/flows", json=flow(id="all", rate_bps=10**9)), 201)
    problem(ask(), 409, "insufficient_capacity")
    ok(one.delete(f"{net}/flows/all"), 204)
    assert_room()
    ok(one.patch(f"{net}/links/bc", json={"status": "down"}))
    problem(ask(), 409, "no_route")
    ok(one.patch(f"{net}/links/bc", json={"status": "up"}))
    assert_room()
    ok(one.delete(net), 204)
    ok(one.put(net, json=chain(delay_ms=60)), 201)
    problem(ask(), 409, "deadline_too_tight")


def test_each_lease_ends_once(pair, net):
    one, other = pair.clients
    names = [f"f{at}" for at in range(20)]
    ok(one.post(f"{net}/flows", json=flow(id="kept", lease_s=3600)), 201)
    for answer in race(pair, net, [flow(id=name, lease_s=0.5) for name in names]):
        ok(answer, 201)
    eventually(lambda: reserved(other, net) == {"ab": 10**7, "bc": 10**7})
    log = ok(one.get(f"{net}/events", params={"after": "oldest"}))["items"]
    assert Counter(each["flow_id"] for each in log if each["kind"] == "flow_released") == Counter(names)
    assert_clean_audit(one, net, 1)


def test_each_job_runs_once(pair, tmp_path):
    """They all fall due at one moment, which both servers have time to learn of."""
    runs, due = tmp_path / "runs", datetime.now(UTC) + timedelta(seconds=2.5)
    with closing(Database(pair.url)) as database:
        queued = [
            jobs.submit(Networks(database), "test-count", {"file": str(runs)}, not_before=due).id
            for _ in range(30)
        ]
    assert {outcome(pair.clients[1], job_id)["status"] for job_id in queued} == {"succeeded"}
    assert sorted(runs.read_text().split()) == sorted(queued)

"""The database fails under a live server, which answers 503 and then recovers by itself."""

import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from service.model.errors import PathboundError
from service.store.db.database import Database
from tests.support.api import assert_clean_audit, flow, ok, problem, reserved
from tests.support.databases import administrator
from tests.support.waiting import eventually
from tests.system.replicas.deployment import CONNECT_TIMEOUT

on_postgresql = pytest.mark.parametrize("backend", ["postgresql"])
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture
def client(pair, net):
    """Of the server that loses its database. It must be the same process afterwards."""
    process = pair.servers[0].process
    ok(pair.clients[0].post(f"{net}/flows", json=flow(id="before")), 201)
    yield pair.clients[0]
    assert process.is_alive()


def admit(client, net):
    return client.post(f"{net}/flows", json=flow(id="during"))


def assert_unavailable(*responses):
    for response in responses:
        problem(response, 503, "database_unavailable")
        assert int(response.headers["retry-after"]) > 0


def assert_recovers(client, net, status=201):
    [response] = eventually(lambda: [each for each in [admit(client, net)] if each.status_code != 503])
    ok(response, status)
    assert reserved(client, net) == {"ab": 2 * 10**7, "bc": 2 * 10**7}
    assert_clean_audit(client, net, 2)


@on_postgresql
def test_a_database_that_goes_away(pair, client, net):
    pair.proxy.cut()
    assert_unavailable(
        admit(client, net),
        client.delete(f"{net}/flows/before"),
        client.get(f"{net}/links"),
        client.post(f"{net}/paths", json=flow()),
    )
    ok(client.get("/healthz"))
    pair.proxy.restore()
    assert_recovers(client, net)


@on_postgresql
def test_a_database_that_goes_silent(pair, client, net):
    """With more requests than the server has threads or connections."""
    pair.proxy.mode = "silent"
    with ThreadPoolExecutor(60) as threads:
        writes = [threads.submit(admit, client, net) for _ in range(30)]
        reads = [threads.submit(client.get, f"{net}/links") for _ in range(30)]
    assert_unavailable(*(each.result() for each in writes + reads))
    pair.proxy.restore()
    assert_recovers(client, net)


@on_postgresql
def test_a_commit_whose_answer_is_lost_is_found_by_the_retry(pair, client, net):
    pair.proxy.lose_answer_to(b"COMMIT\0")
    assert_unavailable(admit(client, net))
    assert_recovers(client, net, 200)


@on_postgresql
def test_a_server_cut_off_with_the_lock_does_not_block_the_other_for_good(pair, client, net):
    pair.proxy.fall_silent_at(b"COMMIT\0")
    assert_unavailable(admit(client, net))
    ok(admit(pair.clients[1], net), 201)
    assert_recovers(client, net, 200)


@on_postgresql
def test_a_wait_for_a_lock_is_not_taken_for_silence(pair, client, net):
    with ThreadPoolExecutor() as threads, pair.locked():
        waiting = threads.submit(admit, client, net)
        time.sleep(CONNECT_TIMEOUT + 0.7)
        assert not waiting.done()
    ok(waiting.result(), 201)


@on_postgresql
def test_a_read_only_database(pair, client, net):
    with administrator() as admin:
        admin.execute(f"ALTER DATABASE {pair.database} SET default_transaction_read_only = on")
        try:
            pair.proxy.cut()  # the setting is for new sessions
            pair.proxy.restore()
            eventually(lambda: client.get(f"{net}/links").is_success)
            assert_unavailable(admit(client, net), client.delete(f"{net}/flows/before"))
            with ThreadPoolExecutor(8) as threads:  # which leaves several such sessions in the pool
                seen = list(threads.map(lambda _: reserved(client, net)["ab"], range(24)))
            assert set(seen) == {10**7}
        finally:
            admin.execute(f"ALTER DATABASE {pair.database} RESET default_transaction_read_only")
    admit(client, net)  # may be the one that finds the old sessions out
    assert admit(client, net).is_success
    assert_recovers(client, net, 200)


def test_a_database_that_another_program_has_locked(pair, client, net):
    with pair.locked():
        assert_unavailable(admit(client, net))
        assert reserved(client, net)["ab"] == 10**7
    assert_recovers(client, net)


@on_sqlite
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_file_that_cannot_grow(pair, client, net):
    pid = pair.servers[0].process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        assert_unavailable(admit(client, net), client.delete(f"{net}/flows/before"))
        assert reserved(client, net)["ab"] == 10**7
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
    assert_recovers(client, net)


@on_postgresql
def test_commits_wait_for_the_disk_even_where_the_default_is_not_to(pair):
    url = f"{pair.url}{'&' if '?' in pair.url else '?'}options=-csynchronous_commit%3Doff"
    with closing(Database(url)) as database, database.read() as reader:
        assert reader.connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


@pytest.mark.parametrize("value", ["soon", "0", "-1", "nan", "1e9", "5&timeout=6"])
def test_a_bad_timeout_is_named(tmp_path, value):
    with pytest.raises(PathboundError, match="timeout must be from 1 to"):
        Database(f"sqlite:///{tmp_path}/a.db?timeout={value}")

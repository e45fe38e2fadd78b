import logging
from concurrent.futures import ThreadPoolExecutor

import pytest

from api_schemas.interdomain import PeerSourceRequest
from service.operations.interdomain import peers, pulls
from service.operations.transaction.state import Networks
from service.store.db.database import Database
from tests.interdomain.support import BASE, announcement, push, reply
from tests.support.api import ok, problem
from tests.support.waiting import eventually

PEER = f"{BASE}/peers/7"


def configure(client, peer, **changes):
    """Returns once the first pull, which nobody asks for, is over."""
    ok(client.put(f"{PEER}/source", json={"url": peer.url, **changes}))
    eventually(lambda: ok(client.get(PEER))["source"]["last_pull_at"])


def pull(client, peer, answer):
    peer.answer = answer
    [state] = ok(client.post(f"{BASE}/pulls", json={"asn": 7}))["items"]
    return state["status"], state["version"], (state["source"]["error"] or {}).get("code")


def test_a_failed_pull_keeps_the_last_announcement_and_a_withdrawal_removes_it(client, peer):
    fifth = announcement(7, version=5)
    peer.answer = reply(fifth)
    configure(client, peer)
    for answer, code in [
        (reply(b"", 500), "bad_status"),
        (reply(b"<h1>Not found</h1>", 404), "bad_status"),
        (reply({"code": "route_not_found"}, 404), "bad_status"),
        (reply(b"<html>"), "invalid_announcement"),
        (reply(b"[" * 10_000), "invalid_announcement"),
        (reply({**fifth, "version": 6, "border_nodes": []}), "invalid_announcement"),
        (reply(announcement(8, version=6)), "wrong_asn"),
        (reply(announcement(7, version=4)), "stale_announcement"),
        (reply(fifth), None),
    ]:
        assert pull(client, peer, answer) == ("current", 5, code)
    problem(client.get(f"{BASE}/peers/8"), 404, "peer_not_found")

    another = reply({"code": "announcement_withdrawn", "asn": 8, "version": 9}, 404)
    assert pull(client, peer, another) == ("current", 5, "wrong_asn")

    assert pull(client, peer, reply({"code": "announcement_withdrawn"}, 404)) == ("withdrawn", 5, None)
    assert pull(client, peer, reply(fifth)) == ("withdrawn", 5, "stale_announcement")
    assert pull(client, peer, reply(announcement(7, version=6, valid_s=1))) == ("current", 6, None)
    eventually(lambda: pull(client, peer, reply(b"", 500)) == ("expired", 6, "bad_status"))


def test_a_missing_network_withdraws_only_what_its_url_once_served(client, peer):
    first, missing = announcement(7), reply({"code": "announcement_not_found"}, 404)
    ok(push(client, first))
    configure(client, peer)
    assert pull(client, peer, missing) == ("current", 1, "not_announced")
    assert pull(client, peer, reply(first)) == ("current", 1, None)
    assert pull(client, peer, missing) == ("withdrawn", 1, "not_announced")


def test_what_changes_during_a_pull_stands(client, peer):
    def after(change, answer):
        return lambda handler: (change(), answer(handler))

    peer.answer = reply(announcement(7))
    configure(client, peer)
    withdrawn = reply({"code": "announcement_withdrawn"}, 404)
    pushed = after(lambda: push(client, announcement(7, version=2)), withdrawn)
    assert pull(client, peer, pushed) == ("current", 2, None)

    peer.answer = after(lambda: client.delete(PEER), reply(announcement(7, version=3)))
    assert ok(client.post(f"{BASE}/pulls"))["items"] == []
    problem(client.get(PEER), 404, "peer_not_found")


def test_the_token_goes_to_the_peer_and_nowhere_else(client, peer, caplog):
    with caplog.at_level(logging.DEBUG), caplog.at_level(logging.INFO, "sqlalchemy.engine"):
        peer.answer = reply({"asn": "s3cret", "s3cret": 1})
        configure(client, peer, token="s3cret")
        answers = [client.get(PEER), client.get(f"{BASE}/peers"), client.post(f"{BASE}/pulls")]
        answers.append(client.put(f"{PEER}/source", json={"url": peer.url, "token": "Bearer s3cret"}))
    assert peer.requests[0]["Authorization"] == "Bearer s3cret"
    assert ok(answers[0])["source"]["has_token"]
    assert "UPDATE peers" in caplog.text and "invalid_announcement" in caplog.text
    assert "s3cret" not in caplog.text + "".join(answer.text for answer in answers)

    ok(client.put(f"{PEER}/source", json={"url": peer.url}))
    pull(client, peer, reply(announcement(7)))
    assert "Authorization" not in peer.requests[-1]


def test_only_plain_http_urls_are_taken_and_a_disabled_source_is_left_alone(client, peer):
    place = peer.url.removeprefix("http://")
    for url in (
        f"ftp://{place}",
        place,
        "http://",
        f"http://me:pw@{place}",
        "http://127.0.0.1:99999",
        "file:x",
    ):
        problem(client.put(f"{PEER}/source", json={"url": url, "enabled": False}), 422, "invalid_request")
    ok(client.put(f"{PEER}/source", json={"url": peer.url, "enabled": False}))
    problem(client.post(f"{BASE}/pulls", json={"asn": 7}), 409, "no_source")
    assert ok(client.post(f"{BASE}/pulls"))["items"] == peer.requests == []


def test_pulls_repeat_until_the_source_is_deleted(client, peer):
    peer.answer = reply(announcement(7))
    configure(client, peer, interval_s=1)
    peer.answer = reply(announcement(7, version=2))
    eventually(lambda: ok(client.get(PEER))["version"] == 2)
    ok(client.delete(f"{PEER}/source"), 204)
    state = ok(client.get(PEER))
    assert (state["status"], state["source"]) == ("current", None)


@pytest.fixture
def replicas(database_url):
    databases = [Database(database_url) for _ in range(4)]
    yield list(map(Networks, databases))
    for database in databases:
        database.close()


def test_of_several_replicas_one_pulls(replicas, peer):
    for round_ in range(3):
        for asn in range(1, 6):
            peers.put_source(replicas[0].database, asn, PeerSourceRequest(url=peer.url))
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(pulls.pull_due, replicas * 2))
        assert len(peer.requests) == 5 * (round_ + 1)

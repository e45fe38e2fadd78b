import json
import threading
from contextlib import contextmanager

import pytest

from service.api.access import keyring
from service.model.errors import Unavailable
from service.operations.admin import tokens
from tests.api.access.support import bearer, make_tokens, skip_ahead
from tests.support.api import ok, problem, service
from tests.support.commands import cli


def token(database_url, *arguments, code=0):
    result = cli("token", *arguments, "--database-url", database_url)
    assert result.exit_code == code, result.output
    return result


def test_tokens_reach_every_running_replica(database_url, monkeypatch):
    with service(database_url) as one, service(database_url) as other:
        assert ok(one.get("/v1/me")) == {"name": "anonymous", "role": "admin", "tokens_enabled": False}
        first = token(database_url, "create", "noc", "--role", "reader").stdout.strip()
        skip_ahead(monkeypatch, 0.25)
        assert ok(one.get("/v1/me", headers=bearer(first)))["name"] == "noc"
        skip_ahead(monkeypatch, 1.75)
        problem(other.get("/v1/networks"), 401, "token_required")
        ok(other.get("/v1/networks", headers=bearer(first)))

        assert "No token is left" in token(database_url, "revoke", "noc").stderr
        skip_ahead(monkeypatch, 2)
        with service(database_url) as restarted:
            for replica in (one, other, restarted):
                problem(replica.get("/v1/networks", headers=bearer(first)), 401, "token_invalid")
                problem(replica.get("/v1/networks"), 401, "token_required")

        second = token(database_url, "create", "noc", "--role", "admin").stdout.strip()
        token(database_url, "create", "noc", "--role", "peer", code=3)
        skip_ahead(monkeypatch, 0.25)
        assert ok(one.get("/v1/me", headers=bearer(second)))["role"] == "admin"
        problem(one.get("/v1/me", headers=bearer(first)), 401, "token_invalid")
    listed = json.loads(token(database_url, "list", "--json").stdout)
    assert [(each["role"], bool(each["revoked_at"])) for each in listed] == [
        ("reader", True),
        ("admin", False),
    ]


def test_a_secret_is_shown_once_and_never_stored(sqlite_url, tmp_path):
    created = token(sqlite_url, "create", "noc", "--role", "admin")
    secret = created.stdout.strip()
    assert len(secret) > 43
    assert "Created the database" in created.stderr
    assert secret not in created.stderr + token(sqlite_url, "list").output
    assert secret not in token(sqlite_url, "revoke", secret, code=2).output
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert b"noc" in stored
    assert secret[-20:].encode() not in stored


def test_slips_are_explained(sqlite_url, tmp_path):
    assert "there is no database" in token(sqlite_url, "revoke", "noc", code=4).stderr
    assert not list(tmp_path.iterdir())
    make_tokens(sqlite_url)
    assert "did you mean 'the-admin'" in token(sqlite_url, "revoke", "the-admn", code=4).stderr
    for name in ("", "two words", "line\nbreak", "system", "Anonymous", "x" * 65):
        token(sqlite_url, "create", name, "--role", "peer", code=2)
    token(sqlite_url, "create", "noc", "--role", "root", code=2)


def test_requests_share_one_read_even_with_wrong_tokens(sqlite_url, monkeypatch):
    secret, reads, read = make_tokens(sqlite_url)["peer"], [], tokens.by_digest
    monkeypatch.setattr(keyring, "monotonic", lambda: 0)
    with service(sqlite_url) as client:
        monkeypatch.setattr(tokens, "by_digest", lambda database: reads.append(1) or read(database))
        skip_ahead(monkeypatch, 3)
        for attempt in range(10):
            ok(client.get("/v1/me", headers=bearer(secret)))
            ok(client.get("/v1/me", headers=bearer(attempt)), 401)
    assert len(reads) == 1


@pytest.mark.parametrize("silent", [False, True])
def test_without_the_database_nobody_gets_in(sqlite_url, monkeypatch, silent):
    headers, over = bearer(make_tokens(sqlite_url)["admin"]), threading.Event()

    @contextmanager
    def away():
        if silent:
            over.wait(60)
        raise Unavailable("database_unavailable", "it is away")

    with service(sqlite_url) as client:
        skip_ahead(monkeypatch, 2)
        with monkeypatch.context() as outage:
            outage.setattr(client.app.state.networks.database, "read", away)
            outage.setattr(keyring, "_PATIENCE_SECONDS", 0.05)
            for sent in (headers, None):
                answer = client.get("/v1/me", headers=sent)
                problem(answer, 503, "database_unavailable")
                assert answer.headers["Retry-After"]
            ok(client.get("/healthz"))
        skip_ahead(monkeypatch, 5)
        ok(client.get("/v1/me", headers=headers))
        over.set()

"""A server without tokens. No test here opens a socket."""

from unittest.mock import MagicMock

import pytest

from service.api import server
from service.api.access.exposure import guarded as guarded_settings
from service.api.settings import Settings
from tests.api.access.support import bearer, make_tokens
from tests.support.api import ok, problem, service
from tests.support.commands import cli


@pytest.fixture(scope="module")
def tokenless(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('open')}/open.db"
    with service(url, allowed_hosts="PCE.example, [2001:db8::1]") as client:
        yield client


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "LOCALHOST:9000"}, None),
        ({"Host": "[::1]:8000", "Origin": "http://[::1]:8000"}, None),
        ({"Host": "[2001:db8::1]"}, None),
        ({"Host": "pce.example", "Origin": "https://pce.example"}, None),
        ({"Origin": "https://pce.example"}, None),
        ({"Host": "other.example", "Origin": "http://other.example"}, "host_not_allowed"),
        ({"Host": "localhost.other.example"}, "host_not_allowed"),
        ({"Host": "localhost:80@other.example"}, "host_not_allowed"),
        ({"Origin": "http://other.example"}, "origin_not_allowed"),
        ({"Origin": "http://127.0.0.1:3000"}, "origin_not_allowed"),
        ({"Origin": "null"}, "origin_not_allowed"),
    ],
)
def test_foreign_names_are_refused(tokenless, headers, code):
    for path in ("/v1/networks", "/healthz"):
        answer = tokenless.get(path, headers=headers)
        problem(answer, 403, code) if code else ok(answer)


def test_with_tokens_names_are_checked_only_if_listed(guarded, sqlite_url):
    client, headers = guarded
    ok(client.get("/v1/me", headers=headers["peer"] | {"Host": "other.example"}))
    sent = bearer(make_tokens(sqlite_url)["peer"])
    with service(sqlite_url, allowed_hosts=["pce.example"]) as client:
        ok(client.get("/v1/me", headers=sent | {"Host": "pce.example"}))
        problem(client.get("/v1/me", headers=sent | {"Host": "other.example"}), 403, "host_not_allowed")


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_it_refuses_before_it_binds(sqlite_url, monkeypatch, host):
    sockets = MagicMock(getaddrinfo=lambda *_, **__: [(0, 0, 0, "", (host, 8000))])
    sockets.socket.side_effect = AssertionError
    monkeypatch.setattr(server, "socket", sockets)
    result = cli("serve", "--host", host, "--database-url", sqlite_url)
    assert result.exit_code == 1
    assert "pathbound token create" in result.stderr
    sockets.socket.assert_not_called()


def test_beyond_loopback_tokens_are_required_for_good_unless_waived(sqlite_url):
    def requires(address, **settings):
        return guarded_settings(Settings(database_url=sqlite_url, **settings), address).require_tokens

    assert not requires("127.0.0.1")
    assert not requires("::1")
    assert not requires("0.0.0.0", allow_unauthenticated=True)
    assert requires("0.0.0.0", require_tokens=True)
    with service(sqlite_url, require_tokens=True) as client:
        problem(client.get("/v1/networks"), 401, "token_required")
    make_tokens(sqlite_url)
    assert requires("0.0.0.0")
    assert requires("0.0.0.0", allow_unauthenticated=True)

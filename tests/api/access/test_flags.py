import pytest

from service.api import server
from service.api.settings import Settings
from tests.support.commands import cli


@pytest.fixture
def served(monkeypatch):
    settings = []
    monkeypatch.setattr(server, "serve", settings.append)
    return settings


def test_every_setting_is_a_flag():
    words = cli("serve", "--help").stdout.split()
    assert {f"--{name.replace('_', '-')}" for name in Settings.model_fields} <= set(words)
    assert "The port to listen on. [default: 8000]" in " ".join(words)


def test_a_flag_wins_over_the_environment(served):
    environment = {"PATHBOUND_PORT": "1", "PATHBOUND_REQUIRE_TOKENS": "1", "PATHBOUND_ALLOWED_HOSTS": "a,b"}
    cli("serve", "--job-lease-s", "2.5", **environment)
    cli("serve", "--port", "2", "--allowed-hosts", "c,d", "--allowed-hosts", "e", **environment)
    cli("serve", "--require-tokens")
    assert [(each.port, each.job_lease_s, each.allowed_hosts, each.require_tokens) for each in served] == [
        (1, 2.5, ["a", "b"], True),
        (2, 30, ["c", "d", "e"], True),
        (8000, 30, [], True),
    ]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--port 0", "port"),
        ("--allowed-hosts https://pce.example", "without a scheme"),
        ("--tls-key-file key.pem", "needs --tls-cert-file"),
        ("--require-tokens --allow-unauthenticated", "choose one"),
    ],
)
def test_bad_settings_are_explained_without_the_password(served, flags, said):
    result = cli("serve", *flags.split(), "--database-url", "postgresql://me:hunter2@127.0.0.1/db")
    assert (result.exit_code, served) == (2, [])
    assert said in result.stderr
    assert "hunter2" not in result.output

"""One real server, with TLS and tokens."""

import json
import shutil
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import httpx
import pytest

from api_schemas import Client, ProblemError, TransportError
from tests.api.access.support import bearer, make_tokens
from tests.support.api import chain, ok, problem
from tests.support.commands import cli
from tests.support.server import ROOT, clean_environment, connect, free_port
from tests.support.waiting import eventually


def make_certificate(folder, name):
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    certificate, key = make_certificate(folder, "server")
    database, url, log = f"sqlite:///{folder}/live.db", f"https://127.0.0.1:{port}", folder / "log"
    secrets = make_tokens(database)
    command = [sys.executable, "-m", "service.cli.main", "serve", "--port", str(port)]
    command += ["--database-url", database, "--tls-cert-file", certificate, "--tls-key-file", key]
    environment = clean_environment()
    trust = ssl.create_default_context(cafile=certificate)
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=ROOT, env=environment, stdout=output, stderr=output) as process,
        connect(url, verify=trust) as http,
    ):

        def ready():
            assert process.poll() is None, log.read_text()
            with suppress(httpx.TransportError):
                return http.get("/healthz").is_success

        try:
            eventually(ready, 180)
            ok(http.put("/v1/networks/n", json=chain(), headers=bearer(secrets["admin"])), 201)
            yield SimpleNamespace(url=url, http=http, ca=certificate, secrets=secrets, database=database)
        finally:
            process.terminate()
    logged = log.read_text()
    assert url in logged
    assert "Traceback" not in logged
    assert "pathbound_" not in logged


def test_the_client_takes_a_token_and_an_authority(live, monkeypatch):
    monkeypatch.setenv("PATHBOUND_TOKEN", live.secrets["peer"] + "\n")
    with Client(live.url, token=live.secrets["reader"], ca_file=live.ca) as client:
        assert [network.name for network in client.networks.list()] == ["n"]
    with Client(live.url, ca_file=live.ca) as client:
        assert client.me().role == "peer"
    with Client(live.url, token="", ca_file=live.ca) as client, pytest.raises(ProblemError, match="token"):
        client.me()
    with Client(live.url.replace("https", "http")) as client, pytest.raises(TransportError):
        client.health()


def test_the_commands_take_a_token_and_an_authority(live):
    secret, where = live.secrets["controller"], {"PATHBOUND_URL": live.url}
    trusting = where | {"PATHBOUND_CA_FILE": str(live.ca)}
    assert "the-controller" in cli("--token", secret, "--ca-file", live.ca, "whoami", **where).stdout
    assert cli("link", "down", "ab", "-n", "n", PATHBOUND_TOKEN=secret, **trusting).exit_code == 0
    for result, code, said in (
        (cli("--token", secret, "link", "remove", "ab", "-n", "n", **trusting), 6, "needs the role admin"),
        (cli("whoami", **trusting), 6, "PATHBOUND_TOKEN"),
        (cli("--token", secret + "x", "whoami", **trusting), 6, "token_invalid"),
        (cli("--token", secret + "\nx", "whoami", **trusting), 2, "one word"),
        (cli("--token", secret, "whoami", **where), 1, "PATHBOUND_CA_FILE"),
        (cli("--ca-file", __file__, "whoami", **where), 2, "no PEM certificate"),
    ):
        assert (result.exit_code, said in result.stderr) == (code, True), result.output
        assert secret not in result.output


def test_revocation_ends_a_stream_and_a_long_poll(live):
    create = "token", "create", "follower", "--role", "reader", "--database-url", live.database
    headers, events = bearer(cli(*create).stdout.strip()), "/v1/networks/n/events"
    eventually(lambda: live.http.get("/v1/me", headers=headers).is_success)
    with (
        ThreadPoolExecutor() as pool,
        live.http.stream("GET", f"{events}/stream", headers=headers) as stream,
    ):
        poll = pool.submit(live.http.get, f"{events}?after=now&wait_s=50", headers=headers)
        assert cli("token", "revoke", "follower", "--database-url", live.database).exit_code == 0
        *before, kind, data, _ = stream.iter_lines()
        assert any("topology_replaced" in line for line in before)
        assert (kind, json.loads(data.removeprefix("data:"))["code"]) == ("event: problem", "token_invalid")
        admin = bearer(live.secrets["admin"])
        ok(live.http.patch("/v1/networks/n/links/bc", json={"delay_ms": 2}, headers=admin))
        problem(poll.result(), 401, "token_invalid")


def test_an_unfit_certificate_is_explained(tmp_path, sqlite_url):
    (certificate, _), (_, other_key) = make_certificate(tmp_path, "one"), make_certificate(tmp_path, "other")
    for key, said in ((other_key, "its own key"), (tmp_path / "absent", "No such file")):
        flags = "--tls-cert-file", certificate, "--tls-key-file", key, "--database-url", sqlite_url
        result = cli("serve", "--port", free_port(), *flags)
        assert (result.exit_code, said in result.stderr) == (1, True), result.output

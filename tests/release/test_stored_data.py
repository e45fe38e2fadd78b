"""All that a release stored still opens, reads the same and can be changed."""

import json
import re
import sqlite3
from contextlib import closing
from urllib.parse import quote

import psycopg
import pytest

from tests.release.answers import answer
from tests.release.compatibility import differences
from tests.release.frozen import HERE, RELEASES, bearer, migration_hashes, pathbound, read
from tests.support.api import assert_clean_audit, everything, flow, ok, service

NET = "/v1/networks/net"


def load(release, source, database):
    """Returns what the release said of this data. Its backup is that of its SQLite database."""
    backend = "sqlite" if source == "backup" or database.startswith("sqlite") else "postgresql"
    if source == "backup":
        pathbound("restore", HERE / release / "backup.gz", database=database)
    elif backend == "sqlite":
        with closing(sqlite3.connect(database.removeprefix("sqlite:///"))) as connection:
            connection.executescript(read(release, "sqlite.sql.gz"))
    else:
        with psycopg.connect(database) as connection:
            connection.execute(read(release, "postgresql.sql.gz"))
    return json.loads(read(release, f"{backend}.answers.json.gz"))


def correct(url, frozen):
    """0.1.0 offered best effort a share of shared links whose bounds count no queue for it."""
    body = frozen["body"] if url.endswith("/schedule") else {}
    if body.get("scheduler") in ("scfq", "drr") and not body["best_effort_queues"]:
        body["best_effort_weight"] = 0.0
        body["best_effort_quantum_bytes"] = body["best_effort_quantum_bytes"] and 0.0
    if url.endswith("format=ietf"):
        frozen["body"] = json.loads(json.dumps(frozen["body"]), object_hook=conforming)


def conforming(members):
    """0.1.0 wrote bare names where RFC 8345 has URIs, and decimals where RFC 8776 has hex floats."""
    for key, value in members.items():
        if key in ("network-id", "node-id", "link-id", "source-node", "dest-node"):
            kind = key.removesuffix("-id").rpartition("-")[2]
            members[key] = f"pathbound:{kind}:{quote(value, safe='')}"
        elif key == "generic":
            members[key] = re.sub(r"\.?0*p\+", "p", float(value).hex())
    return members


@pytest.mark.parametrize("source", ["database", "backup"])
@pytest.mark.parametrize("release", RELEASES)
def test_stored_data_reads_the_same_and_lives_on(release, source, database_url):
    frozen = load(release, source, database_url)
    tokens = frozen["tokens"]
    with service(database_url) as client:
        assert client.get("/v1/me").status_code == 401
        assert client.get("/v1/me", headers=bearer(tokens.pop("revoked"))).status_code == 401
        for name, token in tokens.items():
            assert ok(client.get("/v1/me", headers=bearer(token)))["name"] == name
        client.headers = bearer(tokens["ops"])
        for url, was in frozen["answers"].items():
            correct(url, was)
        today = {url: answer(client, url) for url in frozen["answers"]}
        listed = json.loads(pathbound("token", "list", "--json", database=database_url))
        found = [
            *differences("GET", frozen["answers"], today),
            *differences("token list", frozen["token list"], listed),
        ]
        assert not found, "\n".join(found)

        flows = len(everything(client, f"{NET}/flows"))
        assert_clean_audit(client, NET, flows)
        position = ok(client.get(f"{NET}/events", params={"after": "now"}))["position"]
        ok(client.post(f"{NET}/flows", json=flow(id="later", rate_bps=10**6)), 201)
        ok(client.put(f"{NET}/flows/later", json=flow(rate_bps=2 * 10**6)))
        assert_clean_audit(client, NET, flows + 1)
        ok(client.delete(f"{NET}/flows/later"), 204)
        ok(client.put(f"{NET}/flows/modified", json=flow()))
        ok(client.delete(f"{NET}/flows/every-field"), 204)
        assert_clean_audit(client, NET, flows - 1)
        kinds = [each["kind"] for each in everything(client, f"{NET}/events", after=position)]
        assert kinds == ["flow_admitted", *["flow_modified", "flow_released"] * 2]

        # What the release learned from its trace is only read by a computation.
        tunnel = {"source": "a", "destination": "c", "bandwidth_bps": 10**6, "traffic_model": "days"}
        assert ok(client.post(f"{NET}/bounds", json=tunnel))["delay_bound_ms"] > 0
        ok(client.put("/v1/networks/later", json=ok(client.get(NET))), 201)  # the counters came along


@pytest.mark.parametrize("release", RELEASES)
def test_released_migrations_are_unchanged(release):
    frozen, today = json.loads(read(release, "migrations.json")), migration_hashes(HERE.parents[1])
    assert {name: today.get(name) for name in frozen} == frozen


def test_an_answer_may_gain_fields_and_nothing_else():
    old = {"items": [{"id": "a", "rate": 1.5}]}
    assert not list(differences("", old, {"items": [{"id": "a", "rate": 1.5, "more": 0}], "next": None}))
    for items in ([], [{"id": "a"}], [{"id": "a", "rate": 1.6}], old["items"] * 2, None):
        assert list(differences("", old, {"items": items}))

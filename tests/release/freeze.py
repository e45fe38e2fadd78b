"""Freeze a release: write its interface, its databases and its answers to a new folder beside this file.

To freeze the next one, add what it newly stores to `population.py`. Then, in a clean checkout of it, with
PATHBOUND_TEST_POSTGRES set and `pg_dump` on the PATH, run this and commit the folder, which the tests find:

    python -m tests.release.freeze 0.2.0

Never write a release's folder again. A test that fails against it has found a break.

So that nothing ages, leases and announcements are made with the clock a century ahead, and the jobs'
`finished_at` is set as far ahead. That is the one change not made through the API.
"""

import gzip
import json
import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import psycopg

from tests.release.answers import answer
from tests.release.frozen import HERE, bearer, migration_hashes, pathbound
from tests.release.interface import describe
from tests.release.population import populate, urls
from tests.support.api import service
from tests.support.databases import BACKENDS, empty_database

_CENTURY_S = 100 * 365 * 86_400


def freeze(folder, scratch):
    def write(name, text):
        data = f"{text}\n".encode()
        (folder / name).write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)

    folder.mkdir()
    with empty_database("sqlite", scratch) as database:
        found = describe(database)
    found["models"] = {
        name: each for name, each in found["models"].items() if each != found["schemas"].get(name)
    }
    write("interface.json", _lines(found))
    write("migrations.json", _lines(migration_hashes(Path.cwd())))
    for backend in BACKENDS:
        with empty_database(backend, scratch) as database:
            write(f"{backend}.answers.json.gz", _lines(_fill(database)))
            write(f"{backend}.sql.gz", _dump(database))
            if backend == "sqlite":
                pathbound("backup", folder / "backup.gz", database=database)


def _fill(database):
    roles = {"ops": "admin", "sdn": "controller", "noc": "reader", "east": "peer", "revoked": "admin"}
    tokens = {
        name: pathbound("token", "create", name, "--role", roles[name], database=database) for name in roles
    }
    pathbound("token", "revoke", "revoked", database=database)
    now = time.time
    with patch("time.time", lambda: now() + _CENTURY_S), service(database) as client:
        client.headers = bearer(tokens["ops"])
        populate(client)
    with closing(_connect(database)) as connection:
        later = time.strftime("%Y-%m-%d %H:%M:%S.000000", time.gmtime(now() + _CENTURY_S))
        connection.execute(f"UPDATE jobs SET finished_at = '{later}' WHERE finished_at IS NOT NULL")
        connection.commit()
    with service(database) as client:
        client.headers = bearer(tokens["ops"])
        answers = {url: answer(client, url) for url in urls(client)}
        time.sleep(6)
        assert answers == {url: answer(client, url) for url in answers}, "housekeeping still has work to do"
    listed = json.loads(pathbound("token", "list", "--json", database=database))
    return {"tokens": tokens, "token list": listed, "answers": answers}


def _connect(database):
    file = database.removeprefix("sqlite:///")
    return psycopg.connect(database) if file == database else sqlite3.connect(file)


def _dump(database):
    """PostgreSQL's names no schema and has no psql commands, so that psycopg loads it anywhere."""
    with closing(_connect(database)) as connection:
        if database.startswith("sqlite"):
            return "\n".join(connection.iterdump())
        (schema,) = connection.execute("SELECT current_schema()").fetchone()
    command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", "--schema", schema, database]
    text = subprocess.check_output(command, text=True).replace(f"{schema}.", "")
    return re.sub(r"(?m)^((--|\\|SET |SELECT pg_catalog.set_config|CREATE SCHEMA ).*)?\n", "", text)


def _lines(value, indent=""):
    """JSON with a line for each field, flag or route's part."""
    text = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict) or len(text) <= 100 or ("type" in value and "fields" not in value):
        return text
    inner = indent + " "
    lines = [f"{inner}{json.dumps(key)}: {_lines(each, inner)}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        freeze(HERE / sys.argv[1], Path(temporary))

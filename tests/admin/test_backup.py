import gzip
import io
import json
import stat

import pytest
from sqlalchemy import inspect, text

from service.operations.admin.backup import dump
from service.store.admin.backup.connections import transaction
from service.store.db.migrate import migrate
from service.store.db.schema import metadata
from service.store.db.tables import reservations
from tests.admin.commands import run
from tests.admin.population import populate, shown
from tests.support.api import assert_clean_audit, chain, flow, ok, service
from tests.support.databases import empty_database

NET = "/v1/networks/net"


def lines(data):
    return [json.loads(line) for line in gzip.decompress(data).splitlines()]


def packed(values):
    return gzip.compress("".join(json.dumps(value) + "\n" for value in values).encode())


def stored(database):
    """Every line of a backup but its header."""
    return lines(run("backup", "-", database=database).stdout_bytes)[1:]


def fill(database):
    with service(database) as client:
        ok(client.put(NET, json=chain()), 201)
        ok(client.post(f"{NET}/flows", json=flow(id="first")), 201)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The bytes of a backup with one flow."""
    with empty_database("sqlite", tmp_path_factory.mktemp("small")) as database:
        fill(database)
        return run("backup", "-", database=database).stdout_bytes


def test_everything_survives_sqlite_to_postgresql_and_back(tmp_path):
    with (
        empty_database("sqlite", tmp_path) as first,
        empty_database("postgresql", tmp_path) as second,
        empty_database("sqlite", tmp_path) as third,
    ):
        with service(first) as client:
            populate(client)
            token = run("token", "create", "ops", "--role", "admin", database=first).stdout.strip()
            headers = client.headers = {"Authorization": f"Bearer {token}"}
            before = shown(client)
            run("backup", tmp_path / "1.gz", database=first)
        original = lines((tmp_path / "1.gz").read_bytes())
        counts = original[-1]["rows"]
        assert {name for name, count in counts.items() if count} == set(metadata.tables)
        assert len(before) >= 25
        run("restore", tmp_path / "1.gz", database=second)
        run("backup", tmp_path / "2.gz", database=second)
        run("restore", tmp_path / "2.gz", database=third)
        assert stored(third) == original[1:]
        last_id = next(
            each["counter"] for each in original if isinstance(each, dict) and each.get("table") == "networks"
        )
        assert last_id > counts["networks"]  # the latest was deleted
        for database in (second, third):
            with service(database) as client:
                assert client.get("/v1/networks").status_code == 401
                client.headers = headers
                assert shown(client) == before
                ok(client.put(NET, json=chain()), 201)
                ok(client.post(f"{NET}/reoptimizations"), 202)
                assert client.app.state.networks["net"].current().head.network_id == last_id + 1


def test_a_backup_is_of_one_instant_and_holds_up_no_writer(database_url, tmp_path):
    with service(database_url) as client:
        ok(client.put(NET, json=chain()), 201)
        ok(client.post(f"{NET}/flows", json=flow()), 201)
        before = stored(database_url)

        class Meddling(io.BytesIO):
            def write(self, data):  # first called for gzip's header, before any table is read
                ok(client.post(f"{NET}/flows", json=flow(rate_bps=1000)), 201)
                return super().write(data)

        dump(database_url, file := Meddling())
        assert lines(file.getvalue())[1:] == before != stored(database_url)


def test_an_older_database_is_backed_up_as_it_is_and_restored_through_migrations(
    database_url, small, tmp_path
):
    with empty_database("sqlite", tmp_path) as old:
        with transaction(old) as connection:
            migrate(connection, "0001")
            schema = inspect(connection)
            columns = {
                name: [c["name"] for c in schema.get_columns(name)] for name in schema.get_table_names()
            }
            for line in lines(small):
                if isinstance(line, dict):
                    table, names = line.get("table"), line.get("columns")
                elif table in columns:
                    insert = (
                        f"INSERT INTO {table} VALUES ({', '.join(':' + name for name in columns[table])})"
                    )
                    connection.execute(text(insert), dict(zip(names, line, strict=True)))
        for _ in range(2):
            assert "revision 0001" in run("backup", tmp_path / "old.gz", "--overwrite", database=old).output
    run("restore", tmp_path / "old.gz", database=database_url)
    assert stored(database_url)[-1] == lines(small)[-1]
    with service(database_url) as client:
        assert_clean_audit(client, NET, 1)


def test_a_database_in_use_is_replaced_only_on_request_and_only_by_a_whole_backup(database_url, small):
    run("token", "create", "earlier", "--role", "admin", database=database_url)
    before, whole = stored(database_url), lines(small)
    assert "--replace" in run("restore", "-", database=database_url, input=small, code=3).output
    orphans = [
        ["nowhere" if cell == "ab" else cell for cell in row]
        if isinstance(row, list) and len(row) == len(reservations.columns)
        else row
        for row in whole
    ]
    late = [(small[:-3], 2, "truncated"), (packed(orphans), 1, "foreign key")]
    alike_on_both = [
        (small[: len(small) // 2], 2, "truncated"),
        (small[:-8] + bytes(4) + small[-4:], 2, "CRC"),
        (packed(whole[:-1]), 2, "ends too soon"),
        (small + small, 2, "follows its last line"),
        (packed([line for line in whole if "flow_admitted" not in line]), 2, "should count"),
        (packed([line[:-1] if isinstance(line, list) else line for line in whole]), 2, "does not fit"),
        (packed([whole[0], {"rows": {}}]), 2, "lacks the tables"),
        (packed([whole[0] | {"revision": "9999"}, *whole[1:]]), 2, "later Pathbound"),
        (packed([whole[0] | {"version": 2}, *whole[1:]]), 2, "later Pathbound"),
        (b"SQLite format 3\0", 2, "not a backup"),
        (b"", 2, "not a backup"),
    ]
    for data, code, message in late + (alike_on_both if database_url.startswith("sqlite") else []):
        refused = run("restore", "-", "--replace", database=database_url, input=data, code=code)
        assert message.lower() in refused.output.lower()
    assert stored(database_url) == before
    run("restore", "-", "--replace", database=database_url, input=small)
    assert stored(database_url) == whole[1:]


def test_a_sqlite_file_is_not_restored_under_its_server(tmp_path, small):
    with empty_database("sqlite", tmp_path) as database, service(database):
        assert "stop it first" in run("restore", "-", database=database, input=small, code=3).output


def test_the_file_is_private_and_never_costs_another(tmp_path, small):
    database, missing, file = (
        f"sqlite:///{tmp_path}/a.db",
        f"sqlite:///{tmp_path}/b.db",
        tmp_path / "out" / "a.gz",
    )
    run("restore", "-", database=database, input=small)
    run("backup", file, database=database, code=2)
    file.parent.mkdir()
    run("backup", file, database=database)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    written = file.read_bytes()
    assert "--overwrite" in run("backup", file, database=database, code=3).output
    assert "no database" in run("backup", file, "--overwrite", database=missing, code=4).output
    assert "not a backup" in run("backup", tmp_path / "a.db", "--overwrite", database=database, code=3).output
    run("restore", tmp_path / "absent.gz", database=missing, code=2)
    assert (list(file.parent.iterdir()), file.read_bytes()) == ([file], written)
    assert not (tmp_path / "b.db").exists()

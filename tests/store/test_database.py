import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from service.model.errors import PathboundError
from service.model.flow import Allocation, Flow, FlowRequest, Route, Start
from service.model.network import Link, Node, Topology
from service.model.topology_diff import differences
from service.store.db import writer
from service.store.db.database import Database
from service.store.db.reader import FlowFilter, Head
from service.store.db.schema import metadata
from service.store.events.kinds import FlowAdmitted, FlowReleased, TopologyReplaced

TOPOLOGY = Topology(
    [Node("b/東", 1 / 3, "B", 1.5, -2.5), Node("a")],
    [
        Link("z", "b/東", "a", 10**15, 0.1, "drr", 10**15 - 1, 2, 3, 4, 5, 6, ("s",), ("t", "u"), "draining"),
        Link("y", "a", "b/東", 1, 0),
    ],
    72_000,
    0.25,
)
FLOW = Flow(
    "f",
    FlowRequest("b/東", "a", 2**40, 8 * 10**12, 0.1 + 0.2, 2**41, 0.5, exclude_links=("y",), max_hops=3),
    Route(Allocation(("z",), (2**40 + 1,)), False, 0.125, 1e-4, start=Start(2**40, 0.1 + 0.7)),
    switch_by=1e9 + 0.1,
)


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database


def append(database, *events):
    with database.write() as transaction:
        head = transaction.append(transaction.lock("n", create=True), events)
        transaction.commit()
    return head


def test_the_migrations_match_the_tables(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_several_instances_can_start_at_once(database_url):
    with ThreadPoolExecutor(4) as pool:
        databases = list(pool.map(Database, [database_url] * 4))
    for revision, database in enumerate(databases, 1):
        with closing(database):
            assert append(database, TopologyReplaced(TOPOLOGY)).revision == revision


def test_rows_and_events_return_exactly(database):
    start = append(database, TopologyReplaced(TOPOLOGY))
    events = [FlowAdmitted(FLOW), FlowReleased("f"), FlowAdmitted(FLOW)]
    head = append(database, *events)
    with database.read() as reader:
        assert reader.head("n") == head == Head(start.network_id, 4)
        stored = reader.topology(head.network_id)
        assert differences(stored, TOPOLOGY) == [] and stored.link_ids == TOPOLOGY.link_ids
        assert reader.all_flows(head.network_id) == [reader.flow(head.network_id, "f")] == [FLOW]
        assert reader.flows(head.network_id, FlowFilter(link="z"), 0, 9) == {4: FLOW}
        assert reader.summaries(0, 9) == {head.network_id: ("n", 4, 2, 2, 1)}
        assert reader.events_between(start, head) == events


def test_a_read_sees_one_revision(database):
    head = append(database, TopologyReplaced(TOPOLOGY))
    with database.read() as reader:
        assert reader.head("n") == head
        append(database, FlowAdmitted(FLOW))
        assert reader.all_flows(head.network_id) == []


def test_a_pruned_log_reports_its_gap(database, monkeypatch):
    monkeypatch.setattr(writer, "EVENTS_KEPT", 2)
    monkeypatch.setattr(writer, "PRUNE_EVERY", 2)
    start = append(database, TopologyReplaced(TOPOLOGY))
    recent = append(database, FlowAdmitted(FLOW), FlowReleased("f"))
    head = append(database, FlowAdmitted(FLOW), FlowReleased("f"))
    with database.read() as reader:
        assert reader.events_between(start, head) is None
        assert len(reader.events_between(recent, head)) == 2


def test_a_deleted_network_leaves_no_row_and_its_id_is_not_reused(database):
    old = append(database, TopologyReplaced(TOPOLOGY), FlowAdmitted(FLOW))
    with database.write() as transaction:
        transaction.delete_network(transaction.lock("n").network_id)
        transaction.commit()
    with database.engine.connect() as connection:
        assert not any(connection.execute(table.select()).all() for table in metadata.tables.values())
    assert append(database, TopologyReplaced(TOPOLOGY)).network_id != old.network_id


def test_a_database_of_a_later_version_is_refused(database, database_url):
    with database.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'later'")
    with pytest.raises(PathboundError, match="a later Pathbound"):
        Database(database_url)


def test_sqlite_commits_are_durable(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/a.db")) as database, database.engine.connect() as connection:
        pragmas = ("journal_mode", "synchronous", "foreign_keys")
        assert [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in pragmas] == ["wal", 2, 1]


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("pathbound.db", "must be sqlite:///FILE"),
        ("oracle://me:secret@/db", "must be sqlite:///FILE"),
        ("sqlite://", "in memory"),
        ("sqlite:///{folder}/missing/a.db", "unable to open"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
        ("postgresql://me:secret@127.0.0.1:{port}/db", "cannot use the database postgresql://me"),
    ],
)
def test_unusable_databases_are_explained(tmp_path, url, message):
    (tmp_path / "notes.txt").write_text("These are notes. " * 20)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(PathboundError, match=message) as raised:
            Database(url.format(folder=tmp_path, port=deaf.getsockname()[1]))
    assert "secret" not in str(raised.value)

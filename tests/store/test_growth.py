"""The database's work for one change must not grow with the flows in place."""

from contextlib import closing

from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.network import Link, Node, Topology
from service.store.db.database import Database
from service.store.events.kinds import FlowAdmitted, FlowReleased, TopologyReplaced
from tests.support.databases import empty_database

ROWS_READ = """SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE relnamespace = CAST(current_schema() AS regnamespace)"""


def admitted(number):
    route = Route(Allocation(("ab",), (1,)), True, 0, 0)
    return FlowAdmitted(Flow(str(number), FlowRequest("a", "b", 1, 0, 1), route))


def test_postgresql_reads_a_few_rows_for_a_change(tmp_path):
    topology = Topology([Node("a"), Node("b")], [Link("ab", "a", "b", 10**9, 0)])
    batches = [
        [TopologyReplaced(topology)],
        *([admitted(n + i) for i in range(20)] for n in range(0, 1500, 20)),
    ]
    with empty_database("postgresql", tmp_path) as url, closing(Database(url)) as database:
        for batch in batches:
            with database.write() as writer:
                writer.append(writer.lock("n", create=True), batch)
                writer.commit()
        with database.write() as writer:
            before = writer._connection.exec_driver_sql(ROWS_READ).scalar()
            writer.append(writer.lock("n"), [admitted("last"), FlowReleased("1499")])
            assert 0 < writer._connection.exec_driver_sql(ROWS_READ).scalar() - before < 100

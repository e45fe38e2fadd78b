"""Check a network's stored rows, and the running totals against them."""

from collections import Counter
from typing import NamedTuple

from service.model.audit import audit
from service.model.checker import Violation
from service.model.flow import Flow
from service.model.snapshot import Snapshot
from service.operations.transaction.state import StoredNetwork
from service.store.db.queues import read_marks
from service.store.db.rows import hops_of


class Report(NamedTuple):
    violations: list[Violation]
    flows: int
    revision: int


def audit_network(network: StoredNetwork) -> Report:
    with network.read() as (reader, view):
        topology = reader.topology(view.head.network_id)
        flows = reader.all_flows(view.head.network_id)
        marks = read_marks(reader.connection, view.head.network_id)
    drift = _compare_totals(view.snapshot, flows)
    violations = audit(topology, flows, marks) + drift
    if any(each.kind != "shared_circuit" for each in violations):  # which is no sign of a faulty cache
        network.drop_cache()
    return Report(violations, len(flows), view.head.revision)


def _compare_totals(snapshot: Snapshot, flows: list[Flow]) -> list[Violation]:
    reserved: Counter[str] = Counter()
    count: Counter[str] = Counter()
    for flow in flows:
        for link_id, rate, *_ in hops_of(flow):
            reserved[link_id] += rate
            count[link_id] += 1
    violations = []
    for link, cached in zip(
        snapshot.topology.links, snapshot.load[["reserved", "flows"]].tolist(), strict=True
    ):
        if cached != (reserved[link.id], count[link.id]):
            detail = (
                f"link {link.id!r} has {reserved[link.id]} bit/s stored for {count[link.id]} flows,"
                f" but the server counted {cached[0]} bit/s for {cached[1]}"
            )
            violations.append(Violation("totals_differ", detail, link=link.id))
    return violations

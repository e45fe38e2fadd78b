"""Write a topology's rows: only those that differ, when that keeps their order."""

from collections.abc import Sequence
from operator import attrgetter
from typing import TypeVar

from sqlalchemy import Connection, Table, bindparam, delete, func, select, update

from service.model.network import Link, Node, Topology
from service.store.db.bulk import PART, Columns, insert_columns
from service.store.db.queues import forget_marks
from service.store.db.rows import STORED, to_row
from service.store.db.tables import links, networks, nodes

Element = TypeVar("Element", Node, Link)
_UPDATE = {
    table: update(table).where(table.c.network_id == bindparam("network"), table.c.id == bindparam("key"))
    for table in (nodes, links)
}


def save_topology(connection: Connection, network_id: int, new: Topology, stored: Topology | None) -> None:
    """`stored` is what the rows hold now. Without it, all are replaced."""
    if stored is None or stored.settings != new.settings:
        connection.execute(update(networks).where(networks.c.id == network_id), new.settings)
    if stored is not None and (patches := new.patches_since(stored)):
        _patch(connection, network_id, new, stored, *patches)
        return
    _save(connection, nodes, network_id, new.nodes, stored.nodes if stored else None)
    old_links = list(stored.declared_links.values()) if stored else None
    _save(connection, links, network_id, list(new.declared_links.values()), old_links)
    if stored is not None and stored.has_shared_links:
        forget_marks(connection, network_id)


def _patch(
    connection: Connection,
    network_id: int,
    new: Topology,
    stored: Topology,
    node_rows: list[int],
    link_rows: list[int],
) -> None:
    link_ids = [new.links[at].id for at in link_rows]
    link_pairs = [(stored.declared_links[name], new.declared_links[name]) for name in link_ids]
    _update(connection, nodes, network_id, [new.nodes[at] for at in node_rows])
    _update(connection, links, network_id, [after for before, after in link_pairs if before != after])
    if any(before.queueing.shared > after.queueing.shared for before, after in link_pairs):
        forget_marks(connection, network_id)


def _update(connection: Connection, table: Table, network_id: int, elements: Sequence[Element]) -> None:
    if elements:
        rows = [{"network": network_id, "key": each.id, **to_row(each)} for each in elements]
        connection.execute(
            _UPDATE[table], [{name: row[name] for name in row if name != "id"} for row in rows]
        )


def _save(
    connection: Connection,
    table: Table,
    network_id: int,
    new: Sequence[Element],
    stored: Sequence[Element] | None,
) -> None:
    ours = table.c.network_id == network_id
    old = {each.id: each for each in stored or ()}
    wanted = {each.id for each in new} if old else set()
    kept = [name for name in old if name in wanted]
    if stored is None or kept != [each.id for each in new[: len(kept)]]:
        connection.execute(delete(table).where(ours))
        old, kept = {}, []
    one = table.c.id == bindparam("key")
    if gone := [{"key": name} for name in old if name not in wanted]:
        connection.execute(delete(table).where(ours, one), gone)
    _update(connection, table, network_id, [each for each in new[: len(kept)] if each != old[each.id]])
    if added := new[len(kept) :]:
        first = connection.scalar(select(func.coalesce(func.max(table.c.position) + 1, 0)).where(ours)) or 0
        parts = (_columns(network_id, first + at, added[at : at + PART]) for at in range(0, len(added), PART))
        insert_columns(connection, table, parts)


def _columns(network_id: int, first: int, elements: Sequence[Element]) -> Columns:
    names = STORED[type(elements[0])]
    values = zip(*map(attrgetter(*names), elements), strict=True)
    places = {"position": range(first, first + len(elements)), "network_id": [network_id] * len(elements)}
    return {**places, **dict(zip(names, values, strict=True))}

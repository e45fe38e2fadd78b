"""Write a topology's rows: only those that differ, when that keeps their order."""

from collections.abc import Sequence
from operator import attrgetter
from typing import TypeVar
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Table, bindparam, delete, func, select, update

from service.model.network import Link, Node, Topology
from service.store.db.bulk import PART, Columns, encoded, insert_columns
from service.store.db.queues import forget_marks
from service.store.db.rows import STORED, to_row
from service.store.db.tables import links, networks, nodes

Element = TypeVar("Element", Node, Link)
_UPDATE = {
    table: update(table).where(table.c.network_id == bindparam("network"), table.c.id == bindparam("key"))
    for table in (nodes, links)
}
_prepared: WeakKeyDictionary[Topology, dict[Table, list[Columns]]] = WeakKeyDictionary()


def prepare_rows(topology: Topology) -> None:
    """Do ahead of the write lock what `save_topology` can do without it, for a network that is new."""
    if topology not in _prepared:
        _prepared[topology] = _all_parts(topology)


def save_topology(connection: Connection, network_id: int, new: Topology, stored: Topology | None) -> None:
    """`stored` is what the rows hold now. Without it, all are replaced."""
    if stored is None or stored.settings != new.settings:
        connection.execute(update(networks).where(networks.c.id == network_id), new.settings)
    if stored is not None and (patches := new.patches_since(stored)):
        _patch(connection, network_id, new, stored, *patches)
        return
    if stored is None:
        for table, parts in (_prepared.pop(new, None) or _all_parts(new)).items():
            connection.execute(delete(table).where(table.c.network_id == network_id))
            insert_columns(connection, table, network_id, parts)
        return
    _save(connection, nodes, network_id, new.nodes, stored.nodes)
    old_links = list(stored.declared_links.values())
    _save(connection, links, network_id, list(new.declared_links.values()), old_links)
    if stored.has_shared_links:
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
    stored: Sequence[Element],
) -> None:
    ours = table.c.network_id == network_id
    old = {each.id: each for each in stored}
    wanted = {each.id for each in new}
    kept = [name for name in old if name in wanted]
    if kept != [each.id for each in new[: len(kept)]]:
        connection.execute(delete(table).where(ours))
        old, kept = {}, []
    one = table.c.id == bindparam("key")
    if gone := [{"key": name} for name in old if name not in wanted]:
        connection.execute(delete(table).where(ours, one), gone)
    _update(connection, table, network_id, [each for each in new[: len(kept)] if each != old[each.id]])
    if added := new[len(kept) :]:
        first = connection.scalar(select(func.coalesce(func.max(table.c.position) + 1, 0)).where(ours)) or 0
        insert_columns(connection, table, network_id, _parts(table, added, first))


def _all_parts(topology: Topology) -> dict[Table, list[Columns]]:
    declared = list(topology.declared_links.values())
    return {nodes: _parts(nodes, topology.nodes, 0), links: _parts(links, declared, 0)}


def _parts(table: Table, elements: Sequence[Element], first_position: int) -> list[Columns]:
    """In the order of their ids, in which the table's index takes them at half the cost."""
    ids = [each.id for each in elements]
    order, parts = sorted(range(len(ids)), key=ids.__getitem__), []
    for first in range(0, len(order), PART):
        places = order[first : first + PART]
        names = STORED[type(elements[0])]
        values = zip(*map(attrgetter(*names), map(elements.__getitem__, places)), strict=True)
        positions = [first_position + place for place in places]
        parts.append(encoded(table, {"position": positions, **dict(zip(names, values, strict=True))}))
    return parts

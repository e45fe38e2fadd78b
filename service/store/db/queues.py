"""The rows of retiring queues and of links' marks."""

from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, delete, select

from service.model.queues import Marks, Retiring
from service.model.schedulers import SCHEDULERS
from service.store.db.bulk import insert_rows
from service.store.db.rows import marks_from_json, marks_to_json, retiring_from_row
from service.store.db.tables import link_marks, links, retiring

_DELETE_MARKS = delete(link_marks).where(
    link_marks.c.network_id == bindparam("network"), link_marks.c.link == bindparam("id")
)


def read_retiring(
    connection: Connection, network_id: int, now: float, link: str | None = None
) -> list[Retiring]:
    query = select(*(retiring.c[name] for name in Retiring._fields)).order_by(retiring.c.seq)
    query = query.where(retiring.c.network_id == network_id, retiring.c.until > now)
    rows = connection.execute(query.where(retiring.c.link == link) if link else query).mappings()
    return list(map(retiring_from_row, rows))


def read_marks(connection: Connection, network_id: int, link: str | None = None) -> dict[str, Marks]:
    query = select(link_marks.c.link, link_marks.c.marks).where(link_marks.c.network_id == network_id)
    rows = connection.execute(query.where(link_marks.c.link == link) if link else query)
    return {name: marks_from_json(marks) for name, marks in rows}


def save_marks(connection: Connection, network_id: int, marks: Mapping[str, Marks]) -> None:
    connection.execute(_DELETE_MARKS, [{"network": network_id, "id": link} for link in marks])
    rows = [
        {"network_id": network_id, "link": link, "marks": marks_to_json(each)} for link, each in marks.items()
    ]
    insert_rows(connection, {link_marks: rows})


def forget_marks(connection: Connection, network_id: int) -> None:
    """Those of the links that are gone, or no longer shared."""
    shared = links.c.scheduler.in_([name for name, each in SCHEDULERS.items() if each.shared])
    kept = select(links.c.id).where(links.c.network_id == network_id, links.c.id == link_marks.c.link, shared)
    connection.execute(delete(link_marks).where(link_marks.c.network_id == network_id, ~kept.exists()))


def forget_retired(connection: Connection, network_id: int, before: float) -> None:
    connection.execute(delete(retiring).where(retiring.c.network_id == network_id, retiring.c.until < before))

"""A network's demands, which are replaced all at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from sqlalchemy import JSON, BigInteger, Column, Double, Integer, Table, Text, delete, select

from service.model.demand import Demand
from service.store.db.bulk import insert_rows
from service.store.db.reader import Reader
from service.store.db.tables import metadata, network_key
from service.store.events.kinds import Note

demands = Table(
    "demands",
    metadata,
    network_key(),
    Column("position", Integer, primary_key=True),  # from 1
    Column("id", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("destination", Text, nullable=False),
    Column("rate", BigInteger, nullable=False),
    Column("max_delay", Double),
    Column("paths", JSON, nullable=False),
)
_FIELDS = ("id", "source", "destination", "rate", "max_delay", "paths")


@dataclass(frozen=True)
class DemandsReplaced(Note):
    kind: ClassVar[str] = "demands_replaced"
    count: int
    total_bps: int


def replace(writer: Reader, network_id: int, new: Sequence[Demand]) -> None:
    writer.connection.execute(delete(demands).where(demands.c.network_id == network_id))
    rows = [
        {"network_id": network_id, "position": at, **{name: getattr(demand, name) for name in _FIELDS}}
        for at, demand in enumerate(new, 1)
    ]
    insert_rows(writer.connection, {demands: rows})


def page(
    reader: Reader,
    network_id: int,
    after: int = 0,
    limit: int | None = None,
    *,
    source: str | None = None,
    destination: str | None = None,
) -> dict[int, Demand]:
    """By position, which is the order that they were given in."""
    columns = demands.c
    query = select(columns.position, *(columns[name] for name in _FIELDS))
    # PostgreSQL refuses to compare with a number that the column could not hold.
    query = query.where(columns.network_id == network_id, columns.position > min(after, 2**31 - 1))
    if source is not None:
        query = query.where(columns.source == source)
    if destination is not None:
        query = query.where(columns.destination == destination)
    rows = reader.connection.execute(query.order_by(columns.position).limit(limit)).all()
    return {
        at: Demand(name, start, end, rate, max_delay, tuple(map(tuple, paths)))
        for at, name, start, end, rate, max_delay, paths in rows
    }


def load(reader: Reader, network_id: int) -> list[Demand]:
    return list(page(reader, network_id).values())

"""Traces and traffic models. Their arrays are opaque here: each blob carries its own format's version."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ColumnElement,
    DateTime,
    ForeignKey,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
    delete,
    insert,
    select,
    update,
)

from service.store.db.reader import Reader
from service.store.db.tables import in_utc, metadata
from service.store.events.kinds import Note


@dataclass(frozen=True)
class TraceStored(Note):
    """Created or replaced."""

    kind: ClassVar[str] = "trace_stored"
    name: str


@dataclass(frozen=True)
class TraceDeleted(Note):
    kind: ClassVar[str] = "trace_deleted"
    name: str


class CatalogueEntry(NamedTuple):
    """What a listing shows of a row."""

    name: str
    revision: int
    """The network's, when the row was stored."""
    stored_at: datetime
    summary: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Shelf:
    """A table of named things that belong to a network. Write only while holding the network's lock."""

    table: Table

    def names(self, reader: Reader, network_id: int) -> list[str]:
        query = select(self.table.c.name).where(self.table.c.network_id == network_id)
        return list(reader.connection.scalars(query))

    def entry(self, reader: Reader, network_id: int, name: str) -> CatalogueEntry | None:
        return next(iter(self._entries(reader, self._is(network_id, name), 1).values()), None)

    def entries(self, reader: Reader, network_id: int, after: int, limit: int) -> dict[int, CatalogueEntry]:
        """By position, which is the order of creation."""
        return self._entries(
            reader, (self.table.c.network_id == network_id) & (self.table.c.id > after), limit
        )

    def contents(self, reader: Reader, network_id: int, name: str, *columns: str) -> tuple[Any, ...]:
        """These columns of a row that exists."""
        query = select(*(self.table.c[column] for column in columns)).where(self._is(network_id, name))
        return tuple(reader.connection.execute(query).one())

    def save(self, writer: Reader, network_id: int, entry: CatalogueEntry, **contents: Any) -> bool:
        """Create or replace, and say whether it was created."""
        values = {**entry._asdict(), **contents}
        replace = update(self.table).where(self._is(network_id, entry.name)).values(values)
        if writer.connection.execute(replace).rowcount:
            return False
        writer.connection.execute(insert(self.table).values(network_id=network_id, **values))
        return True

    def delete(self, writer: Reader, network_id: int, name: str) -> None:
        writer.connection.execute(delete(self.table).where(self._is(network_id, name)))

    def _is(self, network_id: int, name: str) -> ColumnElement[bool]:
        return (self.table.c.network_id == network_id) & (self.table.c.name == name)

    def _entries(self, reader: Reader, where: ColumnElement[bool], limit: int) -> dict[int, CatalogueEntry]:
        columns = self.table.c
        query = select(columns.id, *(columns[field] for field in CatalogueEntry._fields)).where(where)
        rows = reader.connection.execute(query.order_by(columns.id).limit(limit))
        return {
            at: CatalogueEntry(name, revision, in_utc(time), summary)
            for at, name, revision, time, summary in rows
        }


def _shelf(name: str, *contents: Column[Any]) -> Shelf:
    table = Table(
        name,
        metadata,
        Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("network_id", BigInteger, ForeignKey("networks.id", ondelete="CASCADE"), nullable=False),
        Column("name", Text, nullable=False),
        Column("revision", BigInteger, nullable=False),
        Column("stored_at", DateTime(timezone=True), nullable=False),
        Column("summary", JSON, nullable=False),
        *contents,
        UniqueConstraint("network_id", "name"),
        sqlite_autoincrement=True,
    )
    return Shelf(table)


traces = _shelf(
    "traces",
    Column("samples", LargeBinary, nullable=False),
    Column("routing", LargeBinary, nullable=False),  # the IGP's, at the upload
)

traffic_models = _shelf(
    "traffic_models",
    Column("definition", JSON, nullable=False),  # the request, kept only to be shown
    Column("traffic_set", LargeBinary, nullable=False),
    Column("routing", LargeBinary),  # of the pairs that are routed explicitly
)

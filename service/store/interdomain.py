"""Peers and the links between domains. They belong to no network. Times are seconds since the epoch."""

from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    Integer,
    Row,
    Table,
    Text,
    delete,
    select,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from service.store.announcements import announcements
from service.store.db.reader import Reader
from service.store.db.tables import metadata
from service.store.db.writer import Writer

peers = Table(
    "peers",
    metadata,
    Column("asn", BigInteger, primary_key=True, autoincrement=False),
    Column("version", BigInteger, nullable=False),
    Column("expires_at", Double),
    Column("served_by", Text),
    Column("url", Text),
    Column("token", Text),
    Column("interval", Double, nullable=False),
    Column("timeout", Double, nullable=False),
    Column("next_pull_at", Double),
    Column("last_pull_at", Double),
    Column("last_success_at", Double),
    Column("error_code", Text),
    Column("error_detail", Text),
    Column("document", JSON),
)

domain_links = Table(
    "domain_links",
    metadata,
    Column("position", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("source_asn", BigInteger, nullable=False),
    Column("source_node", Text, nullable=False),
    Column("target_asn", BigInteger, nullable=False),
    Column("target_node", Text, nullable=False),
    Column("delay", Double, nullable=False),
    Column("capacity", BigInteger, nullable=False),
    Column("status", Text, nullable=False),
    sqlite_autoincrement=True,
)

Document = dict[str, Any]


class Secret(str):
    """Stays out of the messages that list a statement's parameters."""

    def __repr__(self) -> str:
        return "'***'"


@dataclass(slots=True)
class Peer:
    """A row of `peers`, less its document."""

    asn: int
    version: int = 0  # the latest announced or withdrawn; it outlives the document
    expires_at: float | None = None  # None without a document
    served_by: str | None = None  # the URL that last gave an announcement
    url: str | None = None
    token: str | None = None
    interval: float = 0
    timeout: float = 0
    next_pull_at: float | None = None  # None unless a source is enabled
    last_pull_at: float | None = None
    last_success_at: float | None = None
    error_code: str | None = None
    error_detail: str | None = None

    def __post_init__(self) -> None:
        self.token = self.token and Secret(self.token)


@dataclass(frozen=True, slots=True)
class DomainLink:
    id: str
    source_asn: int
    source_node: str
    target_asn: int
    target_node: str
    delay: float
    capacity: int
    status: str


_PEER = [peers.c[field.name] for field in fields(Peer)]
_LINK = [domain_links.c[field.name] for field in fields(DomainLink)]


def _row(record: Peer | DomainLink) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _upsert(writer: Writer, table: Table) -> postgresql.Insert | sqlite.Insert:
    return sqlite.insert(table) if writer.connection.dialect.name == "sqlite" else postgresql.insert(table)


def _peer(row: Row[Any] | None) -> Peer | None:
    return None if row is None else Peer(*row)


def find_peer(reader: Reader, asn: int) -> Peer | None:
    return _peer(reader.connection.execute(select(*_PEER).where(peers.c.asn == asn)).first())


def list_peers(reader: Reader, after: int = 0, limit: int | None = None) -> dict[int, Peer]:
    query = select(*_PEER).where(peers.c.asn > after).order_by(peers.c.asn).limit(limit)
    return {row.asn: Peer(*row) for row in reader.connection.execute(query)}


def lock_peer(writer: Writer, asn: int) -> Peer:
    """Wait for the peer's other writers. One that does not exist is made, blank, in this transaction."""
    query = _upsert(writer, peers).values(_row(Peer(asn)))
    query = query.on_conflict_do_update(index_elements=["asn"], set_={"version": peers.c.version})
    return Peer(*writer.connection.execute(query.returning(*_PEER)).one())


def save_peer(writer: Writer, peer: Peer) -> None:
    writer.connection.execute(update(peers).where(peers.c.asn == peer.asn).values(_row(peer)))


def delete_peer(writer: Writer, asn: int) -> bool:
    return bool(writer.connection.execute(delete(peers).where(peers.c.asn == asn)).rowcount)


def save_document(writer: Writer, asn: int, document: Document | None) -> None:
    writer.connection.execute(update(peers).where(peers.c.asn == asn).values(document=document))


def find_document(reader: Reader, asn: int) -> Document | None:
    found: Document | None = reader.connection.scalar(select(peers.c.document).where(peers.c.asn == asn))
    return found


def current_documents(reader: Reader, now: float) -> list[Document]:
    return list(reader.connection.scalars(select(peers.c.document).where(peers.c.expires_at > now)))


def own_versions(reader: Reader) -> list[tuple[int, int]]:
    """The AS number and the version that each of our networks last published, in force or not."""
    query = select(announcements.c.terms, announcements.c.version).where(announcements.c.version.is_not(None))
    return [(terms["asn"], version) for terms, version in reader.connection.execute(query)]


def any_pull_due(reader: Reader, now: float) -> bool:
    return (
        reader.connection.scalar(select(peers.c.asn).where(peers.c.next_pull_at <= now).limit(1)) is not None
    )


def claim_due_pulls(writer: Writer, now: float) -> list[Peer]:
    """Book the next pull of each peer that is due. Of several processes, one gets each peer."""
    due = select(peers.c.asn).where(peers.c.next_pull_at <= now).with_for_update(skip_locked=True)
    query = update(peers).where(peers.c.asn.in_(due)).values(next_pull_at=peers.c.interval + now)
    return [Peer(*row) for row in writer.connection.execute(query.returning(*_PEER))]


def find_link(reader: Reader, link_id: str) -> DomainLink | None:
    row = reader.connection.execute(select(*_LINK).where(domain_links.c.id == link_id)).first()
    return None if row is None else DomainLink(*row)


def list_links(reader: Reader, after: int = 0, limit: int | None = None) -> dict[int, DomainLink]:
    position = domain_links.c.position
    query = select(position, *_LINK).where(position > after).order_by(position).limit(limit)
    return {at: DomainLink(*values) for at, *values in reader.connection.execute(query)}


def save_link(writer: Writer, link: DomainLink) -> None:
    row = _row(link)
    query = _upsert(writer, domain_links).values(row)
    writer.connection.execute(query.on_conflict_do_update(index_elements=["id"], set_=row))


def delete_link(writer: Writer, link_id: str) -> bool:
    return bool(writer.connection.execute(delete(domain_links).where(domain_links.c.id == link_id)).rowcount)

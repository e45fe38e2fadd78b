"""Each network's announcement. Times are seconds since the epoch. Write only under the network's lock."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    Select,
    Table,
    Text,
    insert,
    select,
    update,
)

from service.model.announcement import Offer, Omission, Promise, Reason, Terms
from service.store.db.reader import Reader
from service.store.db.tables import metadata, network_key, networks
from service.store.events.kinds import Note

_JSON = JSON(none_as_null=True)

announcements = Table(
    "announcements",
    metadata,
    network_key(),
    Column("job_id", Text),  # the one job that may publish
    Column("due_at", Double),  # when to compute again; null if the operator does not want that
    Column("withdrawal", _JSON),  # the latest
    # The latest version published, or nulls.
    Column("version", BigInteger),
    Column("issued_at", Double),
    Column("expires_at", Double),
    Column("terms", _JSON),
    Column("offers", _JSON),
    Column("omissions", _JSON),
    Column("promise", _JSON),  # null once withdrawn
)
_C = announcements.c


@dataclass(frozen=True)
class AnnouncementQueued(Note):
    kind: ClassVar[str] = "announcement_queued"
    job: str


@dataclass(frozen=True)
class AnnouncementPublished(Note):
    """Carries the promise, so that a replica which catches up needs no further query to keep it."""

    kind: ClassVar[str] = "announcement_published"
    version: int
    expires_at: float
    promise: dict[str, Any]


@dataclass(frozen=True)
class AnnouncementWithdrawn(Note):
    kind: ClassVar[str] = "announcement_withdrawn"
    version: int | None
    """None if the operator stopped a computation while no version was in force."""
    code: str
    detail: str


class Publication(NamedTuple):
    """One version, without its table."""

    version: int
    issued_at: float
    expires_at: float
    terms: Terms
    withdrawn: bool


class Withdrawal(NamedTuple):
    version: int
    time: float
    code: str
    detail: str


class AnnouncementRecord(NamedTuple):
    job_id: str | None = None
    due_at: float | None = None
    withdrawal: Withdrawal | None = None
    publication: Publication | None = None


_PUBLICATION = (_C.version, _C.issued_at, _C.expires_at, _C.terms, _C.promise.is_(None))


def read_record(reader: Reader, network_id: int) -> AnnouncementRecord:
    row = reader.connection.execute(
        _of(network_id, _C.job_id, _C.due_at, _C.withdrawal, *_PUBLICATION)
    ).first()
    if row is None:
        return AnnouncementRecord()
    job_id, due_at, withdrawal, *publication = row
    latest = None if row.version is None else _publication(*publication)
    return AnnouncementRecord(job_id, due_at, withdrawal and Withdrawal(*withdrawal), latest)


def promise(reader: Reader, network_id: int) -> Promise | None:
    stored = reader.connection.scalar(_of(network_id, _C.promise))
    return None if stored is None else Promise(**stored)


def offers(reader: Reader, network_id: int) -> list[Offer]:
    return [Offer(*each) for each in reader.connection.scalar(_of(network_id, _C.offers)) or ()]


def omissions(reader: Reader, network_id: int) -> list[Omission]:
    return [Omission(*each) for each in reader.connection.scalar(_of(network_id, _C.omissions)) or ()]


def in_force(reader: Reader, now: float) -> dict[str, Publication]:
    """By network name, in the order of the networks' creation."""
    query = select(networks.c.name, *_PUBLICATION).join_from(announcements, networks).order_by(networks.c.id)
    rows = reader.connection.execute(query.where(_C.promise.is_not(None), _C.expires_at > now))
    return {name: _publication(*publication) for name, *publication in rows}


def due(reader: Reader, now: float) -> dict[str, str | None]:
    """The networks whose next computation is due, each with its latest job."""
    query = select(networks.c.name, _C.job_id).join_from(announcements, networks).where(_C.due_at <= now)
    return {row.name: row.job_id for row in reader.connection.execute(query)}


def schedule(writer: Reader, network_id: int, job_id: str | None, due_at: float | None) -> None:
    _save(writer, network_id, job_id=job_id, due_at=due_at)


def publish(
    writer: Reader,
    network_id: int,
    publication: Publication,
    offered: list[Offer],
    omitted: list[Omission],
    kept: Promise,
) -> None:
    _save(
        writer,
        network_id,
        version=publication.version,
        issued_at=publication.issued_at,
        expires_at=publication.expires_at,
        terms=asdict(publication.terms),
        offers=list(map(list, offered)),
        omissions=list(map(list, omitted)),
        promise=asdict(kept),
    )


def withdraw(writer: Reader, network_id: int, version: int, now: float, reason: Reason) -> None:
    _save(writer, network_id, promise=None, offers=None, withdrawal=[version, now, *reason])


def _save(writer: Reader, network_id: int, **values: Any) -> None:
    change = update(announcements).where(_C.network_id == network_id).values(values)
    if not writer.connection.execute(change).rowcount:
        writer.connection.execute(insert(announcements).values(network_id=network_id, **values))


def _of(network_id: int, *columns: Any) -> Select[*tuple[Any, ...]]:
    return select(*columns).where(_C.network_id == network_id)


def _publication(
    version: int, issued_at: float, expires_at: float, terms: Any, withdrawn: bool
) -> Publication:
    return Publication(version, issued_at, expires_at, Terms(**terms), withdrawn)

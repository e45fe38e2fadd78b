"""The table of jobs, and the clock that its times are read from."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Connection,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    func,
    select,
)

from service.store.db.tables import in_utc, metadata

UNFINISHED = ("queued", "running")

jobs = Table(
    "jobs",
    metadata,
    Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("network_id", BigInteger, ForeignKey("networks.id", ondelete="CASCADE")),
    Column("kind", Text, nullable=False),
    Column("key", Text),  # jobs that share one run in turn
    Column("waiting_key", Text, unique=True),  # the same, but only until the job first leaves the queue
    Column("status", Text, nullable=False),
    Column("progress", Double, nullable=False),
    Column("stage", Text),
    Column("attempts", Integer, nullable=False),
    Column("owner", Text),  # of a running job: the server and the run, so never the same twice
    Column("created_at", DateTime(timezone=True), nullable=False),
    Column("not_before", DateTime(timezone=True)),
    Column("started_at", DateTime(timezone=True)),
    Column("heartbeat_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    Column("error", JSON(none_as_null=True)),
    Column("params", JSON, nullable=False),
    Column("result", JSON(none_as_null=True)),
    Column("actor", Text),  # who queued it
    Index("ix_jobs_by_status", "status", "seq"),
    Index("ix_jobs_by_network", "network_id", "seq"),
    sqlite_autoincrement=True,
)


class Job(NamedTuple):
    """The fields are those on the wire."""

    id: str
    kind: str
    network: str | None
    status: str
    progress: float
    stage: str | None
    attempts: int
    created_at: datetime
    not_before: datetime | None
    started_at: datetime | None
    finished_at: datetime | None
    error: dict[str, Any] | None
    result: dict[str, Any] | None = None

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED


class JobFilter(NamedTuple):
    network: str | None = None
    kind: str | None = None
    status: str | None = None


def now(connection: Connection) -> datetime:
    """By the database's clock, so that servers need not agree on the time."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return in_utc(connection.execute(select(func.clock_timestamp())).scalar_one())


def ending(connection: Connection, status: str) -> dict[str, Any]:
    """The columns of a job that ends now."""
    return {
        "status": status,
        "finished_at": now(connection),
        "owner": None,
        "waiting_key": None,
        "stage": None,
    }

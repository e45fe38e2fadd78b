"""The plans that rebalances made, and which of a network's is in force."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    ColumnElement,
    DateTime,
    ForeignKey,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    delete,
    insert,
    select,
)

from service.model.plan import Split, Splits
from service.store.db.reader import Reader
from service.store.db.tables import in_utc, metadata, network_key
from service.store.events.kinds import Note

PLANS_KEPT = 20
"""Of each network, besides the one in force."""

plans = Table(
    "plans",
    metadata,
    Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("network_id", BigInteger, ForeignKey("networks.id", ondelete="CASCADE"), nullable=False),
    Column("id", Text, nullable=False),  # its job's
    Column("summary", JSON, nullable=False),  # `summary` and `details` together are the plan on the wire
    Column("splits", JSON, nullable=False),  # {demand: [[links, rate]]}
    Column("details", JSON, nullable=False),
    UniqueConstraint("network_id", "id"),
    sqlite_autoincrement=True,
)

plans_in_force = Table(
    "plans_in_force",
    metadata,
    network_key(),
    Column("plan_seq", BigInteger, ForeignKey("plans.seq", ondelete="CASCADE"), nullable=False),
    Column("revision", BigInteger, nullable=False),  # of the event that applied it
    Column("applied_at", DateTime(timezone=True), nullable=False),
)


@dataclass(frozen=True)
class PlanStored(Note):
    kind: ClassVar[str] = "plan_stored"
    id: str


@dataclass(frozen=True)
class PlanApplied(Note):
    kind: ClassVar[str] = "plan_applied"
    id: str


@dataclass(frozen=True)
class SplitsCleared(Note):
    kind: ClassVar[str] = "splits_cleared"
    plan: str


class StoredPlan(NamedTuple):
    seq: int
    id: str
    summary: dict[str, Any]
    revision: int | None
    applied_at: datetime | None
    """With `revision`, set while the plan is in force."""


def save(
    writer: Reader, network_id: int, id: str, summary: dict[str, Any], details: dict[str, Any], splits: Splits
) -> int:
    """Returns its `seq`. The oldest plans make room."""
    packed = {demand: [(split.links, split.rate) for split in own] for demand, own in splits.items()}
    row = {"network_id": network_id, "id": id, "summary": summary, "details": details, "splits": packed}
    seq: int = writer.connection.execute(insert(plans).returning(plans.c.seq), row).scalar_one()
    own = plans.c.network_id == network_id
    newest = select(plans.c.seq).where(own).order_by(plans.c.seq.desc()).limit(PLANS_KEPT)
    applied = select(plans_in_force.c.plan_seq).where(plans_in_force.c.network_id == network_id)
    writer.connection.execute(
        delete(plans).where(own, plans.c.seq.not_in(newest), plans.c.seq.not_in(applied))
    )
    return seq


def listed(reader: Reader, network_id: int) -> list[StoredPlan]:
    """Oldest first."""
    query = select(
        plans.c.seq, plans.c.id, plans.c.summary, plans_in_force.c.revision, plans_in_force.c.applied_at
    )
    query = query.outerjoin_from(plans, plans_in_force).where(plans.c.network_id == network_id)
    return [
        StoredPlan(seq, id, summary, revision, time and in_utc(time))
        for seq, id, summary, revision, time in reader.connection.execute(query.order_by(plans.c.seq))
    ]


def in_force(reader: Reader, network_id: int) -> StoredPlan | None:
    return next((plan for plan in listed(reader, network_id) if plan.applied_at), None)


def details(reader: Reader, plan: StoredPlan) -> dict[str, Any]:
    return _content(reader, plan, plans.c.details)


def splits(reader: Reader, plan: StoredPlan) -> Splits:
    return {
        demand: [Split(tuple(links), rate) for links, rate in own]
        for demand, own in _content(reader, plan, plans.c.splits).items()
    }


def put_in_force(writer: Reader, network_id: int, seq: int, revision: int) -> datetime:
    clear(writer, network_id)
    now = datetime.now(UTC)
    row = {"network_id": network_id, "plan_seq": seq, "revision": revision, "applied_at": now}
    writer.connection.execute(insert(plans_in_force), row)
    return now


def clear(writer: Reader, network_id: int) -> None:
    writer.connection.execute(delete(plans_in_force).where(plans_in_force.c.network_id == network_id))


def _content(reader: Reader, plan: StoredPlan, column: ColumnElement[Any]) -> dict[str, Any]:
    found: dict[str, Any] = reader.connection.execute(
        select(column).where(plans.c.seq == plan.seq)
    ).scalar_one()
    return found

"""The schema. Columns are named after the model's fields, and hold bits, seconds and whole bit/s.

Each change here needs a migration.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    text,
    true,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(referred_table_name)s",
    }
)


def in_utc(time: datetime) -> datetime:
    """SQLite forgets the zone, and PostgreSQL answers in the session's."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def network_key() -> Column[Any]:
    """The first column of the key of a table whose rows go with their network."""
    return Column("network_id", BigInteger, ForeignKey("networks.id", ondelete="CASCADE"), primary_key=True)


networks = Table(
    "networks",
    metadata,
    # Never reused, so that no cache mistakes a new network for a deleted one of the same name.
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("mtu", Integer, nullable=False),
    Column("default_slack", Double),
    Column("revision", BigInteger, nullable=False),  # the `seq` of its latest event
    Column("switch_time", Double),
    Column("class_per_hop", Boolean, nullable=False, server_default=true()),
    sqlite_autoincrement=True,
)

nodes = Table(
    "nodes",
    metadata,
    network_key(),
    Column("id", Text, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("delay", Double, nullable=False),
    Column("name", Text),
    Column("lat", Double),
    Column("lon", Double),
    Column("status", Text, nullable=False),
    Column("overrides", JSON, nullable=False),
    Column("router_id", Text),
    Column("sid", Integer),
    Column("max_sid_depth", Integer),
)

links = Table(
    "links",
    metadata,
    network_key(),
    Column("id", Text, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("source", Text, nullable=False),
    Column("target", Text, nullable=False),
    Column("capacity", BigInteger, nullable=False),
    Column("delay", Double, nullable=False),
    Column("scheduler", Text, nullable=False),
    Column("reservable_limit", BigInteger),
    Column("rate_cost", Double, nullable=False),
    Column("fixed_cost", Double, nullable=False),
    Column("igp_metric", Double, nullable=False),
    Column("best_effort_queues", Integer, nullable=False),
    Column("drr_kappa", Double, nullable=False),
    Column("srlgs", JSON, nullable=False),
    Column("tags", JSON, nullable=False),
    Column("status", Text, nullable=False),  # its own, whatever that of its ends
    Column("overrides", JSON, nullable=False),
    Column("classes", JSON, nullable=False, server_default="[]"),  # each a budget, and a buffer or null
    Column("circuit", Text),
    Column("source_port", Text),
    Column("target_port", Text),
    Column("adjacency_sid", Integer),
    Column("local_address", Text),
    Column("remote_address", Text),
)

_LABELLED = text("max_labels IS NOT NULL")

flows = Table(
    "flows",
    metadata,
    network_key(),
    Column("seq", BigInteger, primary_key=True),  # of the event that admitted it
    Column("id", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("destination", Text, nullable=False),
    Column("rate", BigInteger, nullable=False),
    Column("burst", BigInteger, nullable=False),
    Column("deadline", Double, nullable=False),
    Column("peak_rate", BigInteger),
    Column("slack", Double),
    Column("algorithm", Text, nullable=False),
    Column("objective", Text, nullable=False),
    Column("exclude_links", JSON, nullable=False),
    Column("exclude_nodes", JSON, nullable=False),
    Column("max_hops", Integer),
    Column("exclude_srlgs", JSON, nullable=False),
    Column("require_tags", JSON, nullable=False),
    Column("exclude_tags", JSON, nullable=False),
    Column("waypoints", JSON, nullable=False),
    Column("protection", Text, nullable=False),
    Column("priority", Integer, nullable=False),
    Column("preempt", Boolean, nullable=False),
    Column("lease", Double),
    Column("reason_code", Text),  # a flow that is down has a reason, and no reservations
    Column("reason", Text),
    Column("expires_at", Double),
    Column("optimal", Boolean, nullable=False),
    Column("gap", Double, nullable=False),
    Column("solve_time", Double, nullable=False),
    Column("max_packet", BigInteger),
    Column(
        "route_id", BigInteger
    ),  # null in a flow older than the column, which stands for 0; 1 for its backup
    Column("usable_from", Double),
    Column("backup_route_id", BigInteger),
    Column("backup_usable_from", Double),
    Column("switch_by", Double),
    Column("match", JSON(none_as_null=True)),  # the values of a `Match`, in its order
    Column("max_labels", Integer),
    Index(
        "ix_flows_with_labels",
        "network_id",
        "source",
        "seq",
        sqlite_where=_LABELLED,
        postgresql_where=_LABELLED,
    ),
    UniqueConstraint("network_id", "id"),
)

reservations = Table(
    "reservations",
    metadata,
    Column("network_id", BigInteger, primary_key=True),
    Column("flow_seq", BigInteger, primary_key=True),
    Column("hop", Integer, primary_key=True),  # a backup's hops follow those of the path
    Column("backup", Boolean, nullable=False),
    Column("link_id", Text, nullable=False),
    Column("rate", BigInteger, nullable=False),
    Column("traffic_class", Integer),
    ForeignKeyConstraint(["network_id", "flow_seq"], ["flows.network_id", "flows.seq"], ondelete="CASCADE"),
    # Checked at the commit, so that a topology can be replaced under its flows.
    ForeignKeyConstraint(
        ["network_id", "link_id"], ["links.network_id", "links.id"], deferrable=True, initially="DEFERRED"
    ),
    Index("ix_reservations_by_link", "network_id", "link_id", "flow_seq"),
)

retiring = Table(
    "retiring",
    metadata,
    network_key(),
    Column("link", Text, primary_key=True),  # which may since have been removed
    Column("seq", BigInteger, primary_key=True),  # of the event that ended its flow's use of it
    Column("flow", Text, nullable=False),
    Column("route_id", BigInteger, nullable=False),
    Column("rate", BigInteger, nullable=False),
    Column("buffer", Double, nullable=False),
    Column("until", Double, nullable=False),
    Column("most_queues", BigInteger, nullable=False),
    Column("least_rate", BigInteger, nullable=False),
    Column("share", JSON),
)

link_marks = Table(
    "link_marks",
    metadata,
    network_key(),
    Column("link", Text, primary_key=True),
    Column("marks", JSON, nullable=False),
)

events = Table(
    "events",
    metadata,
    network_key(),
    Column("seq", BigInteger, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("time", DateTime(timezone=True), nullable=False),
    Column("payload", JSON, nullable=False),
    Column("actor", Text),
)

"""Retiring queues, links' marks, when a flow may use its hops, and its own largest packet."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("networks", sa.Column("switch_time", sa.Double))
    op.add_column("flows", sa.Column("max_packet", sa.BigInteger))
    for prefix in ("", "backup_"):
        op.add_column("flows", sa.Column(f"{prefix}route_id", sa.BigInteger))
        op.add_column("flows", sa.Column(f"{prefix}usable_from", sa.Double))
    op.add_column("flows", sa.Column("switch_by", sa.Double))
    op.create_table(
        "retiring",
        sa.Column("network_id", sa.BigInteger, nullable=False),
        sa.Column("link", sa.Text, nullable=False),
        sa.Column("seq", sa.BigInteger, nullable=False),
        sa.Column("flow", sa.Text, nullable=False),
        sa.Column("route_id", sa.BigInteger, nullable=False),
        sa.Column("rate", sa.BigInteger, nullable=False),
        sa.Column("buffer", sa.Double, nullable=False),
        sa.Column("until", sa.Double, nullable=False),
        sa.Column("most_queues", sa.BigInteger, nullable=False),
        sa.Column("least_rate", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("network_id", "link", "seq", name="pk_retiring"),
        _with_its_network("retiring"),
    )
    op.create_table(
        "link_marks",
        sa.Column("network_id", sa.BigInteger, nullable=False),
        sa.Column("link", sa.Text, nullable=False),
        sa.Column("marks", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("network_id", "link", name="pk_link_marks"),
        _with_its_network("link_marks"),
    )


def _with_its_network(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(
        ["network_id"], ["networks.id"], name=f"fk_{table}_networks", ondelete="CASCADE"
    )

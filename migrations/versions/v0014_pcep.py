"""Flows that are pinned by labels, and the routers' PCEP sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("flows", sa.Column("max_labels", sa.Integer))
    labelled = sa.text("max_labels IS NOT NULL")
    op.create_index(
        "ix_flows_with_labels",
        "flows",
        ["network_id", "source", "seq"],
        sqlite_where=labelled,
        postgresql_where=labelled,
    )
    op.create_table(
        "pcep_sessions",
        sa.Column("network_id", sa.BigInteger, nullable=False),
        sa.Column("node", sa.Text, nullable=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("opened_at", sa.Double, nullable=False),
        sa.Column("max_sid_depth", sa.Integer),
        sa.Column("lsps", sa.JSON, nullable=False),
        sa.Column("refusals", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("network_id", "node", name="pk_pcep_sessions"),
        sa.ForeignKeyConstraint(
            ["network_id"], ["networks.id"], name="fk_pcep_sessions_networks", ondelete="CASCADE"
        ),
    )

"""The classes of `priority` links, and that of each hop."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column(
        "networks", sa.Column("class_per_hop", sa.Boolean, nullable=False, server_default=sa.true())
    )
    op.add_column("links", sa.Column("classes", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("reservations", sa.Column("traffic_class", sa.Integer))
    op.add_column("retiring", sa.Column("share", sa.JSON))

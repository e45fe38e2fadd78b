"""What routers know nodes, links and flows by."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.add_column("nodes", sa.Column("router_id", sa.Text))
    op.add_column("nodes", sa.Column("sid", sa.Integer))
    op.add_column("nodes", sa.Column("max_sid_depth", sa.Integer))
    op.add_column("links", sa.Column("adjacency_sid", sa.Integer))
    op.add_column("links", sa.Column("local_address", sa.Text))
    op.add_column("links", sa.Column("remote_address", sa.Text))
    op.add_column("flows", sa.Column("match", sa.JSON))

"""The cable of each link, and the ports at its ends."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for name in ("circuit", "source_port", "target_port"):
        op.add_column("links", sa.Column(name, sa.Text))

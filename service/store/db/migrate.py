"""Bring a database's schema up to date."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, func, select

_ADVISORY_LOCK = int.from_bytes(b"pathbnd")
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals


def scripts() -> Path:
    package = Path(__file__).resolve().parents[2]
    installed = package / "_migrations"
    return installed if installed.is_dir() else package.parent / "migrations"


def migrate(connection: Connection, revision: str = "head") -> None:
    """Run inside a write transaction. Processes that start together take turns."""
    if connection.dialect.name == "postgresql":
        for limit in ("statement_timeout", "idle_in_transaction_session_timeout"):
            connection.exec_driver_sql(f"SET LOCAL {limit} = 0")  # a migration takes as long as it takes
        connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts()).replace("%", "%%"))
    with _alembic_lock:
        command.upgrade(config, revision)

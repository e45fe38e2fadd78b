"""Tokens, by their hashes. A revoked one keeps its row, so that tokens stay on when the last has gone."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Column, DateTime, Index, Table, Text, select, text, update
from sqlalchemy.dialects import postgresql, sqlite

from service.model.roles import Role
from service.store.db.reader import Reader
from service.store.db.tables import in_utc, metadata
from service.store.db.writer import Writer
from service.store.jobs.table import now

_LIVE = text("revoked_at IS NULL")

tokens = Table(
    "tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("created_at", DateTime(timezone=True), nullable=False),
    Column("revoked_at", DateTime(timezone=True)),
    Index("ix_tokens_by_live_name", "name", unique=True, sqlite_where=_LIVE, postgresql_where=_LIVE),
)


class Token(NamedTuple):
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


def by_digest(reader: Reader) -> dict[str, Token]:
    """All that were ever created, oldest first."""
    rows = reader.connection.execute(select(tokens).order_by(tokens.c.created_at))
    return {
        row.digest: Token(
            row.name, row.role, in_utc(row.created_at), row.revoked_at and in_utc(row.revoked_at)
        )
        for row in rows
    }


def add(writer: Writer, digest: str, name: str, role: Role) -> bool:
    """False if a live token has this name."""
    connection = writer.connection
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(tokens)
    row = {"digest": digest, "name": name, "role": role, "created_at": now(connection)}
    return bool(connection.execute(insert.on_conflict_do_nothing().returning(tokens.c.name), row).all())


def revoke(writer: Writer, name: str) -> None:
    live = update(tokens).where(tokens.c.name == name, _LIVE)
    writer.connection.execute(live.values(revoked_at=now(writer.connection)))

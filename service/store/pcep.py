"""Each router's PCEP session, and which flow each of its paths is. A row outlasts its session.

One session at a time holds a router's row, and only it may write there. Its token says which.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import JSON, Column, Double, Integer, Table, Text, select, update
from sqlalchemy.dialects import postgresql, sqlite

from service.store.db.reader import Reader
from service.store.db.tables import metadata, network_key, networks
from service.store.db.writer import Writer

sessions = Table(
    "pcep_sessions",
    metadata,
    network_key(),
    Column("node", Text, primary_key=True),
    Column("token", Text, nullable=False),
    Column("held_until", Double, nullable=False),
    Column("address", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("opened_at", Double, nullable=False),
    Column("max_sid_depth", Integer),
    Column("lsps", JSON, nullable=False),
    Column("refusals", JSON, nullable=False),
)

SessionState = Literal["synchronising", "up", "down"]
LspState = Literal["pending", "in_step", "out_of_step"]


class Lsp(NamedTuple):
    name: str
    origin: Literal["router", "pathbound"]
    flow: str | None
    state: LspState
    reason: str | None = None
    labels: Sequence[int] = ()
    """The flow's, when `state` was found."""
    reported_labels: Sequence[int | None] | None = None
    colour: int | None = None


class Refused(NamedTuple):
    time: float
    destination: str
    code: str
    detail: str


class Session(NamedTuple):
    network_id: int
    node: str
    token: str
    held_until: float
    address: str
    state: SessionState
    opened_at: float
    max_sid_depth: int | None
    lsps: Sequence[Lsp] = ()
    refusals: Sequence[Refused] = ()


def claim(writer: Writer, new: Session, now: float) -> Session | None:
    """`new`, with the paths and refusals of the session before it. None while another holds the row."""
    insert = (sqlite if writer.connection.dialect.name == "sqlite" else postgresql).insert(sessions)
    taken = {name: value for name, value in new._asdict().items() if name not in ("lsps", "refusals")}
    statement = insert.values(**taken, lsps=[], refusals=[]).on_conflict_do_update(
        index_elements=["network_id", "node"], set_=taken, where=sessions.c.held_until <= now
    )
    row = writer.connection.execute(statement.returning(sessions)).mappings().first()
    return None if row is None else _session(row)


def save(writer: Writer, session: Session, *, with_paths: bool) -> bool:
    """False if the row is no longer this session's."""
    values: dict[str, Any] = {"held_until": session.held_until, "state": session.state}
    if with_paths:
        values["lsps"] = [each._asdict() for each in session.lsps]
        values["refusals"] = [each._asdict() for each in session.refusals]
    own = (sessions.c[name] == getattr(session, name) for name in ("network_id", "node", "token"))
    return bool(writer.connection.execute(update(sessions).where(*own).values(values)).rowcount)


def listed(reader: Reader, offset: int, limit: int) -> list[tuple[str, Session]]:
    """With the names of their networks."""
    query = select(networks.c.name, sessions).join(networks).order_by(*sessions.primary_key)
    rows = reader.connection.execute(query.offset(offset).limit(limit)).mappings()
    return [(row["name"], _session(row)) for row in rows]


def _session(row: Any) -> Session:
    return Session(*(row[name] for name in Session._fields))._replace(
        lsps=[Lsp(**each) for each in row["lsps"]], refusals=[Refused(**each) for each in row["refusals"]]
    )

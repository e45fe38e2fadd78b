"""Read a network's log. The network's lock orders its commits, so `seq` has no holes and none fills late."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import RowMapping, func, select

from service.store.db.reader import Head, Reader
from service.store.db.tables import events, in_utc, networks


class LoggedEvent(NamedTuple):
    seq: int
    kind: str
    time: datetime
    payload: dict[str, Any]
    actor: str | None


def heads(reader: Reader, names: Collection[str]) -> dict[str, Head]:
    """Of those networks that exist."""
    query = select(networks.c.name, networks.c.id, networks.c.revision).where(networks.c.name.in_(names))
    return {name: Head(*head) for name, *head in reader.connection.execute(query)}


def oldest_seq(reader: Reader, network_id: int) -> int:
    """A network always keeps its latest event."""
    query = select(func.min(events.c.seq)).where(events.c.network_id == network_id)
    return int(reader.connection.execute(query).scalar_one())


def entries(reader: Reader, after: Head, limit: int) -> list[LoggedEvent]:
    query = select(events).where(events.c.network_id == after.network_id, events.c.seq > after.revision)
    return list(map(_entry, reader.connection.execute(query.order_by(events.c.seq).limit(limit)).mappings()))


def time_of(reader: Reader, event: Head) -> datetime | None:
    """None if it is not kept."""
    wanted = events.c.network_id == event.network_id, events.c.seq == event.revision
    time = reader.connection.execute(select(events.c.time).where(*wanted)).scalar()
    return time and in_utc(time)


def _entry(row: RowMapping) -> LoggedEvent:
    return LoggedEvent(row["seq"], row["kind"], in_utc(row["time"]), row["payload"], row["actor"])

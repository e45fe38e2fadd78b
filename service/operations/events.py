"""Read a network's log from a position. A read continues exactly where its reader stands, or is refused."""

from collections.abc import Collection
from datetime import datetime
from typing import Literal, NamedTuple, NoReturn

from service.model.errors import NotFound, Refusal
from service.store.db.database import Database
from service.store.db.reader import Head, Reader
from service.store.events import log


class Position(NamedTuple):
    """Just after one event. Ids and numbers come again in a new or restored database; times do not."""

    head: Head
    stamp: int
    """The event's time in microseconds, or 0 if it was not kept."""

    @classmethod
    def at(cls, head: Head, time: datetime | None) -> "Position":
        return cls(head, round(time.timestamp() * 1e6) if time else 0)

    @classmethod
    def parse(cls, text: str) -> "Position":
        network_id, seq, stamp = text.split("-")
        return cls(Head(int(network_id), int(seq)), int(stamp, 16))

    def __str__(self) -> str:
        return f"{self.head.network_id}-{self.head.revision}-{self.stamp:x}"


Start = Position | int | Literal["oldest", "now"]
"""A bare sequence number is one of whichever network has the name now."""


class Excerpt(NamedTuple):
    entries: list[tuple[Position, log.LoggedEvent]]
    end: Position
    """Where to read on from."""
    head: Head


def read(database: Database, name: str, after: Start, limit: int) -> Excerpt:
    with database.read() as reader:
        if (head := reader.head(name)) is None:
            raise NotFound("network_not_found", f"there is no network {name!r}; its events go with it")
        start = _locate(reader, head, after)
        found = log.entries(reader, start.head, limit) if start.head != head else []
        if found and found[0].seq != start.head.revision + 1:
            reason = f"events {start.head.revision + 1} to {found[0].seq - 1} are no longer kept"
            _refuse(reader, head, "events_expired", reason, oldest_seq=found[0].seq)
    entries = [(Position.at(Head(head.network_id, entry.seq), entry.time), entry) for entry in found]
    return Excerpt(entries, entries[-1][0] if entries else start, head)


def heads(database: Database, names: Collection[str]) -> dict[str, Head]:
    with database.read() as reader:
        return log.heads(reader, names)


def _locate(reader: Reader, head: Head, after: Start) -> Position:
    if isinstance(after, Position):
        seq = after.head.revision
    elif isinstance(after, int):
        seq = after
    else:
        seq = head.revision if after == "now" else log.oldest_seq(reader, head.network_id) - 1
    start = _position(reader, Head(head.network_id, seq))
    if isinstance(after, Position) and (
        after.head != start.head or (after.stamp and start.stamp and after.stamp != start.stamp)
    ):
        reason = f"{after} is a position in another log: the network was created again or restored"
        _refuse(reader, head, "network_recreated", reason)
    if seq > head.revision:
        reason = f"the log ends at {head.revision}, before {seq}: the network was created again or restored"
        _refuse(reader, head, "position_ahead", reason)
    return start


def _position(reader: Reader, head: Head) -> Position:
    return Position.at(head, log.time_of(reader, head))


def _refuse(reader: Reader, head: Head, code: str, reason: str, **facts: int) -> NoReturn:
    now = str(_position(reader, head))
    advice = f"to resynchronise, read the topology and the flows again, and then follow with after={now}"
    raise Refusal(code, f"{reason}; {advice}", position=now, revision=head.revision, **facts)

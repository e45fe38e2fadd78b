"""Take a job, keep it, and give it up.

A running job has one owner. Every change that a run makes names that owner, so a run that was cancelled,
or given up for dead, changes nothing.
"""

import uuid
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from sqlalchemy import ColumnElement, Connection, exists, func, or_, select, update

from service.store.db.actor import SYSTEM
from service.store.db.tables import in_utc, networks
from service.store.jobs.signals import mark_changed
from service.store.jobs.table import UNFINISHED, ending, jobs, now


class Claim(NamedTuple):
    job_id: str
    owner: str
    attempts: int


class Order(NamedTuple):
    """What a claimed job is to do."""

    claim: Claim
    kind: str
    params: dict[str, Any]
    network_id: int | None
    network: str | None
    actor: str


class Outlook(NamedTuple):
    """In seconds from now; infinite for never."""

    next_start: float
    next_lapse: float


def outlook(connection: Connection, kinds: Collection[str], lease: timedelta) -> Outlook:
    """When a job of these kinds can start, and when a running one's lease ends unless it is renewed."""
    start = select(func.min(func.coalesce(jobs.c.not_before, jobs.c.created_at))).where(*_in_line(kinds))
    beat = select(func.min(jobs.c.heartbeat_at)).where(jobs.c.status == "running")
    first_start, oldest_beat = connection.execute(
        select(start.scalar_subquery(), beat.scalar_subquery())
    ).one()

    def until(time: datetime | None) -> float:
        return float("inf") if time is None else (in_utc(time) - now(connection)).total_seconds()

    return Outlook(until(first_start), until(oldest_beat) + lease.total_seconds())


def take(connection: Connection, kinds: Collection[str], server: str) -> Order | None:
    """Claim the oldest job that can start."""
    time = now(connection)
    due = or_(jobs.c.not_before.is_(None), jobs.c.not_before <= time)
    query = select(jobs, networks.c.name).outerjoin_from(jobs, networks).where(due, *_in_line(kinds))
    query = query.order_by(jobs.c.seq).limit(1).with_for_update(skip_locked=True, of=jobs)
    if (row := connection.execute(query).first()) is None:
        return None
    claim = Claim(row.id, f"{server} {uuid.uuid4().hex}", row.attempts + 1)
    taken = {"status": "running", "owner": claim.owner, "attempts": claim.attempts, "waiting_key": None}
    connection.execute(
        update(jobs).where(jobs.c.id == row.id).values(started_at=time, heartbeat_at=time, **taken)
    )
    return Order(claim, row.kind, row.params, row.network_id, row.name, row.actor or SYSTEM)


def still_held(connection: Connection, claims: Collection[Claim]) -> set[Claim]:
    query = select(jobs.c.owner).where(jobs.c.id.in_([claim.job_id for claim in claims]))
    owners = set(connection.execute(query).scalars())
    return {claim for claim in claims if claim.owner in owners}


def renew(connection: Connection, claim: Claim, progress: float, stage: str | None) -> None:
    _change(connection, claim, heartbeat_at=now(connection), progress=progress, stage=stage)


def succeed(connection: Connection, claim: Claim, result: dict[str, Any]) -> bool:
    """False if the job is no longer this run's."""
    mark_changed(connection)
    return _change(connection, claim, **ending(connection, "succeeded"), progress=1, result=_strict(result))


def fail(connection: Connection, claim: Claim, problem: dict[str, Any]) -> None:
    mark_changed(connection)
    _change(connection, claim, **ending(connection, "failed"), error=_strict(problem))


def put_back(connection: Connection, claim: Claim, *, counts: bool) -> None:
    """Queue the job again, in its old place. `counts` says whether the run was one of its attempts."""
    mark_changed(connection)
    attempts = claim.attempts if counts else claim.attempts - 1
    cleared = dict.fromkeys(("owner", "stage", "started_at", "heartbeat_at"))
    _change(connection, claim, status="queued", progress=0, attempts=attempts, **cleared)


def lapsed(connection: Connection, lease: timedelta | None) -> list[Claim]:
    """Lock and return the claims that were not renewed within `lease`; with None, every claim."""
    query = select(jobs.c.id, jobs.c.owner, jobs.c.attempts).where(jobs.c.status == "running")
    if lease is not None:
        query = query.where(jobs.c.heartbeat_at <= now(connection) - lease)
    return [Claim(*row) for row in connection.execute(query.with_for_update(skip_locked=True))]


def _in_line(kinds: Collection[str]) -> list[ColumnElement[bool]]:
    other = jobs.alias("other")
    ahead = exists().where(
        other.c.status.in_(UNFINISHED), other.c.seq < jobs.c.seq, other.c.key == jobs.c.key
    )
    return [jobs.c.status == "queued", jobs.c.kind.in_(kinds), ~ahead]


def _strict(document: dict[str, Any]) -> Any:
    """JSON has no infinity and no NaN, and PostgreSQL would refuse them."""
    return from_json(to_json(document, inf_nan_mode="null"))


def _change(connection: Connection, claim: Claim, **values: Any) -> bool:
    mine = update(jobs).where(jobs.c.id == claim.job_id, jobs.c.owner == claim.owner)
    return connection.execute(mine.values(values)).rowcount == 1


def hold_running(connection: Connection, job_id: str) -> bool:
    """Whether the job is running. If so, a cancellation waits for this write transaction to end."""
    status = select(jobs.c.status).where(jobs.c.id == job_id).with_for_update(read=True)
    return bool(connection.scalar(status) == "running")

"""Add, read, cancel and forget jobs."""

import json
import uuid
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, delete, func, or_, select, update
from sqlalchemy.dialects import postgresql, sqlite

from service.store.db.actor import current_actor
from service.store.db.tables import in_utc, networks
from service.store.jobs.signals import mark_changed
from service.store.jobs.table import UNFINISHED, Job, JobFilter, ending, jobs, now

_SUMMARIES = select(
    jobs.c.seq,
    *(networks.c.name if name == "network" else jobs.c[name] for name in Job._fields if name != "result"),
).outerjoin_from(jobs, networks)


def hold_network(connection: Connection, name: str) -> int | None:
    """The id of a network, which then cannot be deleted before this transaction ends."""
    query = select(networks.c.id).where(networks.c.name == name)
    return connection.execute(query.with_for_update(read=True, key_share=True)).scalar()


def add(
    connection: Connection,
    kind: str,
    params: Mapping[str, Any],
    network_id: int | None,
    key: str | None,
    not_before: datetime | None,
) -> Job:
    scoped_key = None if key is None else json.dumps([network_id, kind, key])
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(jobs)
    new = insert.excluded
    sooner = or_(new.not_before.is_(None), new.not_before < jobs.c.not_before)
    # The update also locks the waiting job, so that it cannot start before this transaction's change shows.
    statement = insert.on_conflict_do_update(
        index_elements=["waiting_key"],
        set_={
            "params": new.params,
            "actor": new.actor,
            "not_before": case((sooner, new.not_before), else_=jobs.c.not_before),
        },
    )
    row = {
        "id": uuid.uuid4().hex,
        "network_id": network_id,
        "kind": kind,
        "key": scoped_key,
        "waiting_key": scoped_key,
        "status": "queued",
        "progress": 0,
        "attempts": 0,
        "created_at": now(connection),
        "not_before": not_before and in_utc(not_before),
        "params": dict(params),
        "actor": current_actor(),
    }
    job_id = connection.execute(statement.returning(jobs.c.id), row).scalar_one()
    mark_changed(connection)
    return _job(connection.execute(_SUMMARIES.where(jobs.c.id == job_id)).one())


def count_requested(connection: Connection) -> int:
    """The queued jobs that have no key. Those with one cannot pile up."""
    waiting = select(func.count()).where(jobs.c.status == "queued", jobs.c.key.is_(None))
    return connection.execute(waiting).scalar_one()


def find(connection: Connection, job_id: str) -> Job | None:
    row = connection.execute(_SUMMARIES.add_columns(jobs.c.result).where(jobs.c.id == job_id)).first()
    return None if row is None else _job(row)


def summaries(connection: Connection, where: JobFilter, after: int, limit: int) -> dict[int, Job]:
    query = _SUMMARIES.where(jobs.c.seq > after).order_by(jobs.c.seq).limit(limit)
    for column, wanted in zip((networks.c.name, jobs.c.kind, jobs.c.status), where, strict=True):
        if wanted is not None:
            query = query.where(column == wanted)
    return {row.seq: _job(row) for row in connection.execute(query)}


def cancel(connection: Connection, job_id: str) -> None:
    _cancel(connection, jobs.c.id == job_id)


def cancel_kind(connection: Connection, kind: str, network_id: int | None) -> None:
    _cancel(connection, jobs.c.kind == kind, jobs.c.network_id == network_id)


def forget_old(connection: Connection, keep_for: timedelta, keep_most: int) -> None:
    """Delete the finished jobs that are too old, or are not among the last to finish."""
    latest = select(jobs.c.seq).where(jobs.c.finished_at.is_not(None)).order_by(jobs.c.finished_at.desc())
    old = or_(jobs.c.finished_at < now(connection) - keep_for, jobs.c.seq.in_(latest.offset(keep_most)))
    free = select(jobs.c.seq).where(old).with_for_update(skip_locked=True)
    connection.execute(delete(jobs).where(jobs.c.seq.in_(free)))


def _cancel(connection: Connection, *which: ColumnElement[bool]) -> None:
    unfinished = update(jobs).where(jobs.c.status.in_(UNFINISHED), *which)
    connection.execute(unfinished.values(ending(connection, "cancelled")))
    mark_changed(connection)


def _job(row: Any) -> Job:
    values: list[Any] = [in_utc(value) if isinstance(value, datetime) else value for value in row[1:]]
    return Job(*values)

"""Keep a network's announcement true. `keep_promise` follows every change, in its transaction.

The check looks at the state that a change leaves, so a new kind of change needs nothing here.
"""

import time
from collections.abc import Sequence

from service.model.announcement import Reason, Terms
from service.operations.transaction.draft import Draft
from service.store import announcements as store
from service.store.db.reader import Reader
from service.store.events.kinds import Event, TopologyReplaced, TrafficModelDeleted, TrafficModelStored
from service.store.jobs import Job, queue
from service.store.jobs.table import UNFINISHED

JOB_KIND = "announcement"
_LONGEST_RETRY = 300.0


def keep_promise(draft: Draft, change: Sequence[Event]) -> None:
    """Withdraw the announcement if `change` voids it. While one holds, this runs no statement."""
    if draft.promise is not None:
        reason = _model_fault(draft.promise.traffic_model, change)
        if reason := reason or draft.promise.broken_by(draft.snapshot()):
            record = store.read_record(draft.reader, draft.network_id)
            record_withdrawal(draft, record, reason)
            queue_successor(draft, record)
    elif any(isinstance(event, TopologyReplaced | TrafficModelStored) for event in change):
        # This may be what a successor has failed for want of.
        queue_successor(draft, store.read_record(draft.reader, draft.network_id))


def record_withdrawal(draft: Draft, record: store.AnnouncementRecord, reason: Reason) -> None:
    publication = record.publication
    version = None if publication is None or publication.withdrawn else publication.version
    writer = draft.write(store.AnnouncementWithdrawn(version, *reason))
    if version is not None:
        store.withdraw(writer, draft.network_id, version, time.time(), reason)


def queue_successor(draft: Draft, record: store.AnnouncementRecord) -> None:
    """Compute again on the terms last published, unless the operator has withdrawn them."""
    if record.publication is None or record.due_at is None:
        return
    if is_under_way(draft.reader, record.job_id):
        # That job checks the state before it publishes. Should it end without, the next is due at once.
        store.schedule(draft.writer, draft.network_id, record.job_id, time.time())
    else:
        queue_job(draft, {}, time.time() + _retry_delay(record.publication.terms))


def queue_job(draft: Draft, params: dict[str, object], due_at: float | None) -> Job:
    """A network's jobs share a key, so they run in order. `due_at` stands unless the job publishes."""
    job = queue.add(draft.writer.connection, JOB_KIND, params, draft.network_id, "table", None)
    store.schedule(draft.write(store.AnnouncementQueued(job.id)), draft.network_id, job.id, due_at)
    return job


def is_under_way(reader: Reader, job_id: str | None) -> bool:
    job = None if job_id is None else queue.find(reader.connection, job_id)
    return job is not None and job.status in UNFINISHED


def _retry_delay(terms: Terms) -> float:
    return min(terms.validity / 8, _LONGEST_RETRY)


def _model_fault(name: str, change: Sequence[Event]) -> Reason | None:
    for event in change:
        if isinstance(event, TrafficModelStored | TrafficModelDeleted) and event.name == name:
            fate = "replaced" if isinstance(event, TrafficModelStored) else "deleted"
            return Reason(f"traffic_model_{fate}", f"traffic model {name!r} was {fate}")
    return None

"""Request, publish, renew and withdraw a network's announcement."""

import math
import time
from contextlib import suppress
from dataclasses import asdict
from functools import partial

from service.model.announcement import Reason, Terms
from service.model.errors import NotFound, Refusal
from service.operations.announcements import guard
from service.operations.announcements.table import AnnouncedTable, compute_table, load_inputs
from service.operations.jobs import Job, JobContext, Json, cancel_all
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks, StoredNetwork
from service.store import announcements as store
from service.store.traffic.catalogue import traffic_models

_MOST_ROUNDS = 5


def request_announcement(network: StoredNetwork, terms: Terms) -> Job:
    """The version in force, and its terms, stand until this job publishes."""
    with network.read() as (reader, view):
        load_inputs(reader, view.head.network_id, view.snapshot, terms)

    def queue(draft: Draft) -> Job:
        return guard.queue_job(draft, asdict(terms), store.read_record(draft.reader, draft.network_id).due_at)

    return network.change(queue)


def withdraw_announcement(network: StoredNetwork) -> None:
    """Also stops its jobs and its renewal. Safe to repeat."""

    def withdraw(draft: Draft) -> None:
        record = store.read_record(draft.reader, draft.network_id)
        if record == store.AnnouncementRecord():
            raise NotFound("announcement_not_found", f"network {network.name!r} has no announcement")
        if record.due_at is not None or guard.is_under_way(draft.reader, record.job_id):
            guard.record_withdrawal(draft, record, Reason("operator", "the operator withdrew it"))
            cancel_all(draft.writer, guard.JOB_KIND, network_id=draft.network_id)
            store.schedule(draft.writer, draft.network_id, record.job_id, None)

    network.change(withdraw)


def queue_due_announcements(networks: Networks) -> None:
    """Renewals, and further tries after a renewal or a successor has failed or was cancelled."""
    with networks.database.read() as reader:
        due = [
            name
            for name, job in store.due(reader, time.time()).items()
            if not guard.is_under_way(reader, job)
        ]
    for name in due:
        with suppress(NotFound):
            networks[name].change(_queue_if_due)


def _queue_if_due(draft: Draft) -> None:
    record = store.read_record(draft.reader, draft.network_id)
    due = record.due_at is not None and record.due_at <= time.time()
    if due and not guard.is_under_way(draft.reader, record.job_id):
        guard.queue_successor(draft, record)


def announce(context: JobContext, params: Json) -> Json:
    """`params` are the terms. Without any, those last published apply."""
    network = context.network
    for again in range(_MOST_ROUNDS):
        context.stage("computing again, as the network changed" if again else "computing", until=0.99)
        started = time.monotonic()
        with network.read() as (reader, view):
            publication = store.read_record(reader, view.head.network_id).publication
            if not params and publication is None:
                raise NotFound("announcement_not_found", "the network was deleted, with its announcement")
            terms = publication.terms if publication and not params else Terms(**params)
            model = load_inputs(reader, view.head.network_id, view.snapshot, terms)
        table = compute_table(context, terms, view.snapshot, model)
        publish = partial(_publish, context, terms, table, model.revision, time.monotonic() - started)
        if (result := network.change(publish)) is not None:
            return result
    raise Refusal(
        "network_keeps_changing",
        f"{_MOST_ROUNDS} tables in a row were void before they could be published; raise the allowance",
    )


def _publish(
    context: JobContext, terms: Terms, table: AnnouncedTable, model_revision: int, took: float, draft: Draft
) -> Json | None:
    """None if the table no longer holds."""
    model = traffic_models.entry(draft.reader, draft.network_id, terms.traffic_model)
    if model is None or model.revision != model_revision or table.promise.broken_by(draft.snapshot()):
        return None
    record = store.read_record(draft.reader, draft.network_id)
    # A count of versions would tell peers how often the load changed, and start over with a new network.
    issued_ms = math.floor(time.time() * 1000)
    version = max(issued_ms, record.publication.version + 1 if record.publication else 0)
    issued_at = issued_ms / 1000
    publication = store.Publication(version, issued_at, issued_at + terms.validity, terms, withdrawn=False)
    result = {"version": version, "offered": len(table.offers), "missing": len(table.omissions)}
    context.finish(draft.writer, result)
    writer = draft.write(store.AnnouncementPublished(version, publication.expires_at, asdict(table.promise)))
    store.publish(writer, draft.network_id, publication, *table)
    later_job = None if record.job_id == context.id else record.job_id
    store.schedule(
        writer, draft.network_id, later_job, publication.expires_at - max(terms.validity / 2, 2 * took)
    )
    return result

"""Queue, read and cancel jobs."""

from datetime import datetime

from service.model.errors import Busy, NotFound, Refusal
from service.operations.jobs.context import Json
from service.operations.paging import Page, Window
from service.operations.transaction.state import Networks
from service.store.db.reader import Reader
from service.store.db.writer import Writer
from service.store.jobs import Job, JobFilter, queue


def enqueue(
    writer: Writer,
    kind: str,
    params: Json,
    *,
    network_id: int | None = None,
    key: str | None = None,
    not_before: datetime | None = None,
) -> Job:
    """Queue a job if, and when, the caller's transaction commits. Lock its network first.

    Jobs of one kind, network and `key` run one after another. If one of them has yet to start, it is
    returned instead of a new one, with these `params` and the earlier `not_before`.
    """
    return queue.add(writer.connection, kind, params, network_id, key, not_before)


def submit(
    networks: Networks,
    kind: str,
    params: Json,
    *,
    network: str | None = None,
    key: str | None = None,
    not_before: datetime | None = None,
) -> Job:
    """As `enqueue`, in a transaction of its own. Without a `key`, raises `Busy` if the queue is full."""
    with networks.database.write() as writer:
        network_id = None
        if network is not None and (network_id := queue.hold_network(writer.connection, network)) is None:
            raise _no_network(network)
        most = networks.most_queued_jobs
        if key is None and most is not None and queue.count_requested(writer.connection) >= most:
            raise Busy("too_many_jobs", f"the queue is full, at {most:,} jobs; try later, or cancel some")
        job = enqueue(writer, kind, params, network_id=network_id, key=key, not_before=not_before)
        writer.commit()
    return job


def get_job(networks: Networks, job_id: str) -> Job:
    with networks.database.read() as reader:
        return _existing(reader, job_id)


def list_jobs(networks: Networks, where: JobFilter, window: Window) -> Page[Job]:
    """Oldest first, without their results."""
    with networks.database.read() as reader:
        if where.network is not None and reader.head(where.network) is None:
            raise _no_network(where.network)
        return window.of_fetched(queue.summaries(reader.connection, where, window.after, window.lookahead))


def cancel_job(networks: Networks, job_id: str) -> Job:
    """From this commit on the job can change nothing. Its server stops it at the next heartbeat."""
    with networks.database.write() as writer:
        queue.cancel(writer.connection, job_id)
        job = _existing(writer, job_id)
        if job.status != "cancelled":
            raise Refusal(
                "job_finished", f"job {job_id} has already {job.status}; there is nothing to cancel"
            )
        writer.commit()
    return job


def cancel_all(writer: Writer, kind: str, *, network_id: int | None) -> None:
    """Cancel a network's queued and running jobs of one kind, in the caller's transaction."""
    queue.cancel_kind(writer.connection, kind, network_id)


def _existing(reader: Reader, job_id: str) -> Job:
    if (job := queue.find(reader.connection, job_id)) is None:
        raise NotFound(
            "job_not_found",
            f"there is no job {job_id!r}; a job goes with its network, or some time after it has finished",
        )
    return job


def _no_network(name: str) -> NotFound:
    return NotFound("network_not_found", f"there is no network {name!r}; PUT a topology to create it")

"""Counts for monitoring."""

from sqlalchemy import func, select

from service.store.db.reader import Reader
from service.store.db.tables import flows, networks
from service.store.jobs.table import jobs


def ping(reader: Reader) -> None:
    reader.connection.execute(select(networks.c.id).limit(1)).all()


def flow_counts(reader: Reader) -> dict[int, tuple[int, int]]:
    """By network id: all its flows, and those that are down."""
    query = select(flows.c.network_id, func.count(), func.count(flows.c.reason_code))
    rows = reader.connection.execute(query.group_by(flows.c.network_id))
    return {network_id: (total, down) for network_id, total, down in rows}


def job_counts(reader: Reader) -> dict[str, int]:
    """By status."""
    rows = reader.connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))
    return dict(rows.all())

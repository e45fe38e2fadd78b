"""Find flows by their status, or by the end of their lease. Flows without a lease are not in its index."""

from collections import defaultdict

from sqlalchemy import Index, Integer, bindparam, select

from service.model.flow import Flow
from service.store.db.reader import FlowFilter, Reader
from service.store.db.tables import flows, networks

_LEAST_ROWS = 100


def flows_by_status(
    reader: Reader, network_id: int, where: FlowFilter, after: int, limit: int, *, down: bool
) -> dict[int, Flow]:
    """As `Reader.flows`, which it calls from each flow of this status that it has not yet read."""
    wanted = flows.c.reason_code.is_not(None) if down else flows.c.reason_code.is_(None)
    first = select(flows.c.seq).where(flows.c.network_id == network_id, wanted).order_by(flows.c.seq).limit(1)
    found: dict[int, Flow] = {}
    while len(found) < limit:
        start = reader.connection.scalar(first.where(flows.c.seq > after))
        if start is None or not (rows := reader.flows(network_id, where, start - 1, max(limit, _LEAST_ROWS))):
            break
        found |= {at: flow for at, flow in rows.items() if flow.is_down == down}
        after = max(rows)
    return dict(list(found.items())[:limit])


_LEASED = flows.c.expires_at.is_not(None)
Index("ix_flows_by_lease_end", flows.c.expires_at, sqlite_where=_LEASED, postgresql_where=_LEASED)

_ENDED = (
    select(select(networks.c.name).where(networks.c.id == flows.c.network_id).scalar_subquery(), flows.c.id)
    .where(flows.c.expires_at <= bindparam("now"))
    .order_by(flows.c.expires_at)
    .limit(bindparam("most", type_=Integer))
)


def ended(reader: Reader, now: float, most: int) -> dict[str, list[str]]:
    """The ids of the longest overdue flows, by their network's name."""
    found = defaultdict(list)
    for network, flow_id in reader.connection.execute(_ENDED, {"now": now, "most": most}):
        found[network].append(flow_id)
    return found

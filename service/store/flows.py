"""Find the leases that have ended. Flows without one are not in the index, and pay nothing for it."""

from collections import defaultdict

from sqlalchemy import Index, Integer, bindparam, select

from service.store.db.reader import Reader
from service.store.db.tables import flows, networks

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

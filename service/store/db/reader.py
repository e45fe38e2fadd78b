"""Queries."""

from collections import defaultdict
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Table, bindparam, case, exists, func, or_, select
from sqlalchemy.exc import DBAPIError

from service.model.bulk import from_columns
from service.model.classes import LOOKBACK
from service.model.collector import collector_paused
from service.model.flow import Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.network import SETTINGS, Link, Node, Topology
from service.store.db.bulk import PART, read_columns
from service.store.db.queues import read_marks, read_retiring
from service.store.db.rows import (
    FLOW_COLUMNS,
    FLOW_STATE,
    STORED,
    Record,
    StoredHop,
    flow_from_values,
    flow_of,
    match_of,
)
from service.store.db.tables import events, flows, links, networks, nodes, reservations
from service.store.events.kinds import Event, TopologyPatched, replayable

StatementFailed = DBAPIError
"""The transaction that raises this is lost."""


class Head(NamedTuple):
    """Names one state of one network, for good."""

    network_id: int
    revision: int


class Summary(NamedTuple):
    name: str
    revision: int
    nodes: int
    links: int
    flows: int


class FlowFilter(NamedTuple):
    source: str | None = None
    destination: str | None = None
    link: str | None = None
    status: str | None = None


_HEAD = select(networks.c.id, networks.c.revision).where(networks.c.name == bindparam("name"))
_FLOWS = select(flows.c.seq, *(flows.c[name] for name in FLOW_COLUMNS))
_FLOW = _FLOWS.where(flows.c.network_id == bindparam("network"), flows.c.id == bindparam("id"))
_EVENTS = (
    select(events.c.kind, events.c.payload)
    .where(events.c.network_id == bindparam("network"), events.c.seq > bindparam("after"))
    .order_by(events.c.seq)
)
_HOPS = (
    select(
        reservations.c.flow_seq,
        reservations.c.link_id,
        reservations.c.rate,
        reservations.c.backup,
        reservations.c.traffic_class,
    )
    .where(reservations.c.network_id == bindparam("network"))
    .order_by(reservations.c.flow_seq, reservations.c.hop)
)
_HOPS_OF = _HOPS.where(reservations.c.flow_seq.in_(bindparam("seqs", expanding=True)))


class Reader:
    """Listings return their items by position, in order. A position is what `after` takes."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def connection(self) -> Connection:
        """For the store's other modules, to query their own tables in this transaction."""
        return self._connection

    def head(self, name: str) -> Head | None:
        row = self._connection.execute(_HEAD, {"name": name}).first()
        return None if row is None else Head(*row)

    def heads(self) -> dict[str, Head]:
        rows = self._connection.execute(select(networks.c.name, networks.c.id, networks.c.revision))
        return {name: Head(*head) for name, *head in rows}

    def has_waiting(self, head: Head) -> bool:
        """Whether a flow is down, lacks a sound backup or sits on a draining link. Scans the flows."""
        network = head.network_id
        held = reservations.c.network_id == network
        backup = exists().where(held, reservations.c.flow_seq == flows.c.seq, reservations.c.backup)
        lacking = or_(flows.c.reason_code.is_not(None), (flows.c.protection != "none") & ~backup)
        drained = select(nodes.c.id).where(nodes.c.network_id == network, nodes.c.status == "draining")
        draining = select(links.c.id).where(
            links.c.network_id == network,
            or_(links.c.status == "draining", links.c.source.in_(drained), links.c.target.in_(drained)),
        )
        protected_hops = (
            select(reservations.c.flow_seq)
            .join(flows, (flows.c.network_id == network) & (flows.c.seq == reservations.c.flow_seq))
            .join(links, (links.c.network_id == network) & (links.c.id == reservations.c.link_id))
            .where(held, flows.c.protection != "none")
            .group_by(reservations.c.flow_seq)
            .having(func.count(reservations.c.backup.distinct()) > 1)
        )
        ends = links.c.source, links.c.target
        sorted_ends = [case((ends[0] < ends[1], one), else_=other) for one, other in (ends, ends[::-1])]
        waiting = or_(
            protected_hops.group_by(*sorted_ends).having(func.count(ends[0].distinct()) > 1).exists(),
            protected_hops.group_by(links.c.circuit).where(links.c.circuit.is_not(None)).exists(),
            exists().where(flows.c.network_id == network, lacking),
            exists().where(held, reservations.c.link_id.in_(draining)),
        )
        return bool(self._connection.scalar(select(waiting)))

    def summaries(self, after: int, limit: int) -> dict[int, Summary]:
        counts = [
            select(func.count()).where(table.c.network_id == networks.c.id).scalar_subquery()
            for table in (nodes, links, flows)
        ]
        query = select(networks.c.id, networks.c.name, networks.c.revision, *counts)
        rows = self._connection.execute(query.where(networks.c.id > after).order_by("id").limit(limit))
        return {network_id: Summary(*rest) for network_id, *rest in rows}

    def topology(self, network_id: int) -> Topology:
        network = self._connection.execute(select(networks).where(networks.c.id == network_id)).one()
        with collector_paused():
            all_nodes = self._elements(Node, nodes, network_id, {})
            all_links = self._elements(Link, links, network_id, {node.id: node.id for node in all_nodes})
            return Topology(all_nodes, all_links, **{name: getattr(network, name) for name in SETTINGS})

    def ledger(self, network_id: int, now: float) -> Ledger:
        marks, retiring = (
            read_marks(self._connection, network_id),
            read_retiring(self._connection, network_id, now - LOOKBACK),
        )
        with collector_paused(lasting=True):
            return Ledger(self.topology(network_id), self.all_flows(network_id), marks, retiring, now)

    def flow(self, network_id: int, flow_id: str) -> Flow | None:
        rows = self._connection.execute(_FLOW, {"network": network_id, "id": flow_id}).all()
        return next(iter(self._with_hops(network_id, rows).values()), None)

    def flows(self, network_id: int, where: FlowFilter, after: int, limit: int) -> dict[int, Flow]:
        query = _FLOWS.where(flows.c.network_id == network_id)
        position = flows.c.seq
        if where.source is not None:
            query = query.where(flows.c.source == where.source)
        if where.destination is not None:
            query = query.where(flows.c.destination == where.destination)
        if where.status is not None:
            query = query.where(flows.c.reason_code.is_not(None) == (where.status == "down"))
        if where.link is not None:
            query = query.join_from(flows, reservations).where(reservations.c.link_id == where.link)
            position = reservations.c.flow_seq
        query = query.where(position > after).order_by(position).limit(limit)
        return self._with_hops(network_id, self._connection.execute(query).all())

    def labelled_flows(self, network_id: int, source: str) -> list[Flow]:
        """Those with `max_labels`, in order of admission."""
        wanted = flows.c.network_id == network_id, flows.c.source == source, flows.c.max_labels.is_not(None)
        rows = self._connection.execute(_FLOWS.where(*wanted).order_by(flows.c.seq)).all()
        parts = (rows[at : at + 1000] for at in range(0, len(rows), 1000))
        return [flow for part in parts for flow in self._with_hops(network_id, part).values()]

    def all_flows(self, network_id: int) -> list[Flow]:
        found: dict[int, Flow] = {}
        with collector_paused():
            hops = _by_flow(self._connection.execute(_HOPS, {"network": network_id}))
            for part in read_columns(self._connection, flows, network_id, ["seq", *FLOW_COLUMNS]):
                part["match"] = list(map(match_of, part["match"]))
                requests = from_columns(FlowRequest, len(part["seq"]), part)
                states = zip(*map(part.__getitem__, FLOW_STATE), strict=True)
                made = map(flow_of, requests, states, map(hops.__getitem__, part["seq"]))
                found.update(zip(part["seq"], made, strict=True))
            return list(map(found.__getitem__, sorted(found)))

    def events_between(self, old: Head, new: Head) -> list[Event | TopologyPatched] | None:
        """What leads from `old` to `new`, the current head. None if the log cannot say: then reload."""
        if old.network_id != new.network_id:
            return None
        rows = self._connection.execute(_EVENTS, {"network": new.network_id, "after": old.revision}).all()
        found = [event for kind, payload in rows if (event := replayable(kind, payload))]
        return found if len(found) == new.revision - old.revision else None

    def _with_hops(self, network_id: int, rows: Any) -> dict[int, Flow]:
        if not rows:
            return {}
        wanted = {"network": network_id, "seqs": [row.seq for row in rows]}
        hops = _by_flow(self._connection.execute(_HOPS_OF, wanted))
        return {seq: flow_from_values(values, hops[seq]) for seq, *values in rows}

    def _elements(
        self, kind: type[Record], table: Table, network_id: int, ids: dict[str, str]
    ) -> list[Record]:
        """In their order. Links share the strings of `ids`, in place of a copy for each end."""
        found: list[Record] = []
        positions: list[int] = []
        for part in read_columns(self._connection, table, network_id, ["position", *STORED[kind]]):
            ends = {end: map(ids.__getitem__, part[end]) for end in ("source", "target") if end in part}
            found += from_columns(kind, len(part["position"]), {**part, **ends})
            positions += part["position"]
        return list(map(found.__getitem__, np.argsort(positions).tolist()))


def _by_flow(hop_rows: Any) -> defaultdict[int, list[StoredHop]]:
    hops: defaultdict[int, list[StoredHop]] = defaultdict(list)
    for seq, link_id, rate, backup, traffic_class in chain.from_iterable(hop_rows.partitions(PART)):
        hops[seq].append((link_id, rate, backup, traffic_class))
    return hops

"""Changes. Flows and topologies are written only by appending events, so rows and log cannot disagree."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from sqlalchemy import Table, bindparam, delete, text, update

from service.model.flow import Flow
from service.store.db.actor import current_actor
from service.store.db.bulk import Rows, insert_rows
from service.store.db.queues import forget_retired, save_marks
from service.store.db.reader import Head, Reader
from service.store.db.rows import flow_to_row, hops_of
from service.store.db.tables import events, flows, networks, reservations, retiring
from service.store.events.kinds import (
    Event,
    FlowAdmitted,
    FlowEvent,
    FlowMoved,
    FlowReleased,
    TopologyReplaced,
)
from service.store.topology import save_topology

EVENTS_KEPT = 100_000
PRUNE_EVERY = 1_000
_FIRST_ANALYSIS = 64
_RETIRED_KEPT = 10.0  # seconds, for a server whose clock is behind

_LOCK = text("UPDATE networks SET revision = revision + 1 WHERE name = :name RETURNING id, revision")
_LOCK_OR_CREATE = text(
    "INSERT INTO networks (name, mtu, revision) VALUES (:name, 0, 1)"
    " ON CONFLICT (name) DO UPDATE SET revision = networks.revision + 1 RETURNING id, revision"
)
_UPDATE_NETWORK = update(networks).where(networks.c.id == bindparam("network"))
_DELETE_FLOW = delete(flows).where(flows.c.network_id == bindparam("network"), flows.c.id == bindparam("id"))
_TAKE_OUT = (
    delete(flows)
    .where(flows.c.network_id == bindparam("network"), flows.c.id.in_(bindparam("ids", expanding=True)))
    .returning(flows.c.seq, flows.c.id)
)
_MOST_IDS = 10_000
_ANALYSE = text(
    "ANALYZE (SKIP_LOCKED) flows (network_id, seq, id), reservations (network_id, flow_seq, link_id)"
)

_Numbered = list[tuple[int, Any]]


class Writer(Reader):
    """Call `lock`, then `append` once (or `delete_network`), then `commit`."""

    def lock(self, name: str, *, create: bool = False) -> Head | None:
        """Wait for the network's other writers, and return its head. A new network is at revision 0.

        The statement that locks also counts one event, which is all that most transactions append.
        """
        row = self._connection.execute(_LOCK_OR_CREATE if create else _LOCK, {"name": name}).first()
        return None if row is None else Head(row.id, row.revision - 1)

    def append(self, head: Head, changes: Sequence[Event], actors: Sequence[str] = ()) -> Head:
        """Log the events and apply them to the tables. Returns the new head.

        `actors` has a name for each event, or is empty if all are the current actor's.
        """
        network_id = head.network_id
        time = datetime.now(UTC)
        shared = {"network_id": network_id, "time": time}
        actor = dict(enumerate(actors or [current_actor()] * len(changes), head.revision + 1))
        for kind, group in groupby(enumerate(changes, head.revision + 1), key=lambda pair: type(pair[1])):
            run: _Numbered = list(group)
            logged = [
                {**shared, "seq": seq, "kind": each.kind, "payload": each.payload(), "actor": actor[seq]}
                for seq, each in run
            ]
            new_rows: dict[Table, Rows] = {}
            if kind is FlowAdmitted:
                new_rows = _flow_rows(network_id, [(seq, event.flow) for seq, event in run])
            elif kind is FlowMoved:
                moved = {event.move.flow.id: event.move.flow for _, event in run}
                new_rows = _flow_rows(network_id, self._take_out(network_id, moved))
            elif kind is FlowReleased:
                released = [{"network": network_id, "id": event.flow_id} for _, event in run]
                self._connection.execute(_DELETE_FLOW, released)
            elif kind is TopologyReplaced:
                save_topology(self._connection, network_id, run[-1][1].topology, run[0][1].previous)
            if issubclass(kind, FlowEvent):
                new_rows |= self._hand_over(network_id, run)
            insert_rows(self._connection, {**new_rows, events: logged})
        revision = head.revision + len(changes)
        if len(changes) != 1:
            self._connection.execute(_UPDATE_NETWORK, {"network": network_id, "revision": revision})
        if revision // PRUNE_EVERY > head.revision // PRUNE_EVERY:
            expired = events.c.seq <= revision - EVENTS_KEPT
            self._connection.execute(delete(events).where(events.c.network_id == network_id, expired))
            forget_retired(self._connection, network_id, time.timestamp() - _RETIRED_KEPT)
        if revision >= _FIRST_ANALYSIS and revision.bit_length() > head.revision.bit_length():
            self._refresh_statistics()
        return Head(network_id, revision)

    def delete_network(self, network_id: int) -> None:
        self._connection.execute(delete(networks).where(networks.c.id == network_id))

    def commit(self) -> None:
        """Returns once the change is durable."""
        self._connection.commit()

    def _hand_over(self, network_id: int, run: _Numbered) -> dict[Table, Rows]:
        """Save the events' marks, and return the rows of their retiring queues."""
        if marks := {link: each for _, event in run for link, each in event.handover.marks.items()}:
            save_marks(self._connection, network_id, marks)
        rows = [
            {"network_id": network_id, "seq": seq, **queue._asdict()}
            for seq, event in run
            for queue in event.handover.retiring
        ]
        return {retiring: rows} if rows else {}

    def _refresh_statistics(self) -> None:
        """Called each time that a network's history doubles.

        PostgreSQL keeps the plans that it made while the tables were small. Those check a foreign key by
        reading all of the network's flows, and autovacuum replaces them late, or never if it is off.
        """
        if self._connection.dialect.name == "postgresql":
            self._connection.execute(_ANALYSE)

    def _take_out(self, network_id: int, moved: dict[str, Flow]) -> list[tuple[int, Flow]]:
        """Delete these flows' rows, and return each flow with the position at which to put it back."""
        ids = list(moved)
        return [
            (seq, moved[flow_id])
            for first in range(0, len(ids), _MOST_IDS)
            for seq, flow_id in self._connection.execute(
                _TAKE_OUT, {"network": network_id, "ids": ids[first : first + _MOST_IDS]}
            )
        ]


def _flow_rows(network_id: int, placed: list[tuple[int, Flow]]) -> dict[Table, Rows]:
    return {
        flows: [{"network_id": network_id, "seq": seq, **flow_to_row(flow)} for seq, flow in placed],
        reservations: [
            {
                "network_id": network_id,
                "flow_seq": seq,
                "hop": hop,
                "link_id": link,
                "rate": rate,
                "backup": backup,
                "traffic_class": traffic_class,
            }
            for seq, flow in placed
            for hop, (link, rate, backup, traffic_class) in enumerate(hops_of(flow))
        ],
    }

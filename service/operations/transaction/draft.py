"""A locked network, as a change sees it."""

from collections.abc import Mapping

from service.model.announcement import Promise
from service.model.flow import Flow
from service.model.ledger import Ledger
from service.model.snapshot import Snapshot
from service.store.announcements import AnnouncementPublished, AnnouncementWithdrawn
from service.store.db.reader import Head, Reader
from service.store.db.writer import Writer
from service.store.events.kinds import Event, FlowAdmitted, FlowMoved, FlowReleased, Note, TopologyReplaced
from service.worker import Planner


class Draft:
    """The stored state, with the events that await the commit.

    A change decides first and records last: if it raises after `record` or `write`, its whole
    transaction fails.
    """

    def __init__(self, reader: Reader, head: Head, ledger: Ledger, promise: Promise | None) -> None:
        self.reader = reader
        """For an area's own tables. Flows and the topology reach theirs only at the commit: use `ledger`."""
        self.network_id, self.revision = head
        self.ledger = ledger
        self.promise = promise
        """What the announcement, if one is published, relies on."""
        self.events: list[Event] = []

    @property
    def writer(self) -> Writer:
        """The transaction, as jobs take it. `StoredNetwork` appends the events and commits."""
        assert isinstance(self.reader, Writer), "this draft only replays the log"
        return self.reader

    @property
    def flows(self) -> Mapping[str, Flow]:
        return self.ledger.flows

    def snapshot(self) -> Snapshot:
        return self.ledger.snapshot()

    def write(self, note: Note) -> Writer:
        """Log `note`, and return the transaction in which to write the rows that it stands for.

        As in `save_model(draft.write(TrafficModelStored(name)), draft.network_id, ...)`. Rows that are
        written without any event are not committed.
        """
        self.record(note)
        return self.writer

    def record(self, event: Event) -> None:
        self.events.append(event)
        self.revision += 1
        match event:
            case FlowAdmitted(flow):
                self.ledger.add(flow)
            case FlowMoved(move):
                self.ledger.replace(move.flow)
            case FlowReleased(flow_id):
                self.ledger.remove(flow_id)
            case TopologyReplaced(topology):
                self.ledger = self.ledger.on(topology)
            case AnnouncementPublished():
                self.promise = Promise(**event.promise)
            case AnnouncementWithdrawn():
                self.promise = None


def record(draft: Draft, planner: Planner) -> None:
    if planner.ledger.topology is not draft.ledger.topology:
        draft.record(TopologyReplaced(planner.ledger.topology, draft.ledger.topology))
    for move in planner.moves():
        draft.record(FlowMoved(move))
    for flow in planner.admitted():
        draft.record(FlowAdmitted(flow))

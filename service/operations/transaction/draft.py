"""A locked network, as a change sees it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from service.model import handover
from service.model.announcement import Promise
from service.model.flow import Flow
from service.model.handover import Handover
from service.model.ledger import Ledger
from service.model.snapshot import Snapshot
from service.model.topology_diff import Difference, with_differences
from service.operations import clock
from service.store.announcements import AnnouncementPublished, AnnouncementWithdrawn
from service.store.db.reader import Head, Reader
from service.store.db.writer import Writer
from service.store.events.kinds import (
    Event,
    FlowAdmitted,
    FlowEvent,
    FlowMoved,
    FlowReleased,
    Note,
    TopologyPatched,
    TopologyReplaced,
)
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
            case TopologyReplaced(topology) if topology is not self.ledger.topology:
                self.ledger = self.ledger.on(topology)
            case AnnouncementPublished():
                self.promise = Promise(**event.promise)
            case AnnouncementWithdrawn():
                self.promise = None
        if isinstance(event, FlowEvent) and (event.handover.retiring or event.handover.marks):
            self.ledger.note(*event.handover)

    def replay(self, events: Iterable[Event | TopologyPatched]) -> None:
        """Catch up with what is already stored."""
        for event in events:
            if isinstance(event, TopologyPatched):
                event = TopologyReplaced(with_differences(self.ledger.topology, event.changes))
            self.record(event)
        self.events.clear()

    def release(self, flow_id: str, cause: str = "torn down") -> None:
        left = handover.release(self.ledger, self.flows[flow_id], clock.now())
        self.record(FlowReleased(flow_id, cause, left))

    def adopt(self, planner: Planner, changes: list[Difference] | None = None) -> None:
        """Record all that a planner did to a copy of this ledger. Its queues are timed from this moment."""
        retiring, marks, now = planner.settle(self.ledger, self.revision + 1, clock.now())
        if planner.rebased:
            previous = self.ledger.topology if self.revision else None
            self.ledger, planner.rebased.is_trial = planner.rebased, False
            self.record(TopologyReplaced(self.ledger.topology, previous, changes))
        by_flow = defaultdict(list)
        for queue in retiring:
            by_flow[queue.flow].append(queue)
        moves, admitted = planner.moves(), planner.admitted()
        last = admitted[-1].id if admitted else moves and moves[-1].flow.id

        def share(flow: Flow) -> Handover:
            """The marks go with the last event, as those before it pass through states that never hold."""
            return Handover(by_flow[flow.id], marks if flow.id == last else {}, now)

        for move in moves:
            self.record(FlowMoved(move, share(move.flow)))
        for flow in admitted:
            self.record(FlowAdmitted(flow, share(flow)))

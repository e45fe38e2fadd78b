"""The database is the truth, and memory is a cache of it.

- A `View` is immutable, and is published only once its state is committed.
- The ledger behind it is touched only under the network's lock. A transaction takes it out of the cache
  and puts it back on success, so after any failure the next request reloads.
- Nothing is answered from a view that has not been compared with the database during the request.
- Every change passes `offer_room`, which gives what it frees to flows that wait, and then `keep_promise`,
  which withdraws an announcement that either voids.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

from service.model.announcement import Promise
from service.model.errors import NotFound
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.operations import clock
from service.operations.announcements.guard import keep_promise
from service.operations.flows.waiting import offer_room
from service.operations.transaction.draft import Draft
from service.operations.transaction.group_commit import GroupCommit, Ticket
from service.store import announcements
from service.store.db.actor import acting_as
from service.store.db.database import Database
from service.store.db.reader import Head, Reader, StatementFailed
from service.worker import under_allowance

Result = TypeVar("Result")
_Change = Callable[[Draft], Any]


class View(NamedTuple):
    head: Head
    snapshot: Snapshot


class StoredNetwork:
    """The way to one named network, which need not exist. Thread-safe."""

    def __init__(self, database: Database, name: str, registry: dict[str, "StoredNetwork"]) -> None:
        self.name = name
        self._database = database
        self._registry = registry
        self._lock = threading.Lock()
        self._ledger: Ledger | None = None
        self._promise: Promise | None = None  # as of the ledger
        self._view: View | None = None
        self._changes: GroupCommit[_Change] = GroupCommit(self._commit_group)

    def recent(self) -> View:
        """A view that may be stale, to propose a change on."""
        return self._view or self.current()

    @property
    def cached(self) -> View | None:
        """As `recent`, without loading the network."""
        return self._view

    def may_hold(self, flow_id: str) -> bool:
        """A guess, which costs no query."""
        ledger = self._ledger
        return ledger is not None and flow_id in ledger.flows

    def current(self) -> View:
        with self.read() as (_, view):
            return view

    @contextmanager
    def read(self) -> Iterator[tuple[Reader, View]]:
        """The stored rows and a view, both at the latest revision."""
        with self._database.read() as reader:
            view = self._view
            if view is not None and view.head == reader.head(self.name):
                yield reader, view
                return
        with ExitStack() as transaction:
            with self._lock:
                reader = transaction.enter_context(self._database.read())
                head = self._existing(reader.head(self.name))
                view = self._publish(self._take_draft(reader, head))
            yield reader, view

    def scratch(self) -> tuple[Head, Ledger]:
        """The latest revision and a copy of its ledger, to try changes on. Takes no lock in the database."""
        with self._lock, self._database.read() as reader:
            draft = self._take_draft(reader, self._existing(reader.head(self.name)))
            self._publish(draft)
            return Head(draft.network_id, draft.revision), draft.ledger.copy()

    def change(self, decide: Callable[[Draft], Result]) -> Result:
        """Run `decide` on the locked, current network. Returns once what it recorded is durable."""
        ticket: Ticket[_Change] = Ticket(decide)
        self.change_together([ticket])
        return cast(Result, ticket.outcome())

    def change_together(self, tickets: Sequence[Ticket[_Change]]) -> None:
        """As `change`, for one or more in one transaction. Each ticket gets its own result or error."""
        self.recent()  # so that a first load does not happen with the database locked
        self._changes.submit(tickets)

    def create_or_change(self, decide: Callable[[Draft], Result]) -> Result:
        """As `change`, but a network that does not exist starts empty, at revision 0."""
        ticket: Ticket[_Change] = Ticket(decide)
        self._commit_group([ticket], create=True)
        return cast(Result, ticket.outcome())

    def delete(self, check: Callable[[Draft], None]) -> None:
        """Delete the network with all that it holds, unless `check` raises."""
        with self._lock, self._database.write() as writer:
            head = self._existing(writer.lock(self.name))
            draft = self._take_draft(writer, head)
            self._publish(draft)
            check(draft)
            self._forget()
            writer.delete_network(head.network_id)
            writer.commit()

    def drop_cache(self) -> None:
        with self._lock:
            self._ledger = self._view = None

    def _commit_group(self, group: list[Ticket[_Change]], *, create: bool = False) -> None:
        with self._lock, self._database.write() as writer:
            head = self._existing(writer.lock(self.name, create=create))
            draft = self._take_draft(writer, head)
            actors: list[str] = []
            for ticket in group:
                with acting_as(ticket.actor):
                    under_allowance(None, partial(_decide, ticket, draft))
                actors += [ticket.actor] * (len(draft.events) - len(actors))
            if draft.events:
                writer.append(head, draft.events, actors)
                writer.commit()
            if draft.revision:
                self._publish(draft)

    def _take_draft(self, reader: Reader, head: Head) -> Draft:
        """The state at `head`. Its ledger is out of the cache until `_publish` puts it back."""
        ledger, view, self._ledger = self._ledger, self._view, None
        if not head.revision:
            return Draft(reader, head, Ledger(Topology((), ())), None)
        if ledger is not None and view is not None:
            missed = [] if view.head == head else reader.events_between(view.head, head)
            if missed is not None:
                draft = Draft(reader, view.head, ledger, self._promise)
                draft.replay(missed)
                return draft
        ledger = reader.ledger(head.network_id, clock.now())
        return Draft(reader, head, ledger, announcements.promise(reader, head.network_id))

    def _publish(self, draft: Draft) -> View:
        self._view = view = View(Head(draft.network_id, draft.revision), draft.snapshot())
        self._ledger, self._promise = draft.ledger, draft.promise
        self._registry.setdefault(self.name, self)
        return view

    def _existing(self, head: Head | None) -> Head:
        if head is None:
            self._forget()
            raise NotFound(
                "network_not_found", f"there is no network {self.name!r}; PUT a topology to create it"
            )
        return head

    def _forget(self) -> None:
        self._ledger = self._view = None
        self._registry.pop(self.name, None)


def _decide(ticket: Ticket[_Change], draft: Draft) -> None:
    """The ticket's allowance limits its own work, and not the repairs that follow."""
    before, work = len(draft.events), partial(ticket.work, draft)
    try:
        ticket.result = ticket.allowance.resume(work) if ticket.allowance else work()
    except Exception as error:
        if len(draft.events) != before or isinstance(error, StatementFailed):
            raise
        ticket.error = error
    if change := draft.events[before:]:
        offer_room(draft, change)
        keep_promise(draft, draft.events[before:])


class Networks:
    """Every network of one database.

    Names that turn out not to exist are not remembered. Two `StoredNetwork`s of one name may therefore meet
    briefly, which is as safe as two processes are.
    """

    most_queued_jobs: int | None = None
    """How many jobs `jobs.submit` lets wait, over all networks."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._known: dict[str, StoredNetwork] = {}

    def __getitem__(self, name: str) -> StoredNetwork:
        return self._known.get(name) or self._known.setdefault(
            name, StoredNetwork(self.database, name, self._known)
        )

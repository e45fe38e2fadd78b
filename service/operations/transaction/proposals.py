"""Changes that are worked out on a copy of the ledger, and only then take the network's lock."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from service.model.errors import NotFound
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.topology_diff import Difference
from service.operations import clock
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.db.reader import Head
from service.worker import Planner, Searches, Stale

Answer = TypeVar("Answer")

_TRIES = 3


class Proposal(NamedTuple, Generic[Answer]):
    answer: Callable[[int], Answer]
    """Called with the revision, once the planner has settled and so knows when each flow may start."""
    planner: Planner | None = None
    differences: list[Difference] | None = None
    """Those of the planner's topology."""

    @property
    def changes(self) -> Planner | None:
        """The planner, if it has changed anything."""
        planner = self.planner
        return planner if planner and (planner.rebased or planner.admitted() or planner.moves()) else None


Propose = Callable[[int, Ledger, Searches], Proposal[Answer]]
"""Takes a revision and its ledger, which it must not change."""


def carry_out(
    network: StoredNetwork,
    propose: Propose[Answer],
    *,
    dry_run: bool = False,
    create: bool = False,
    around: Callable[[Draft, Callable[[], Answer]], Answer] = lambda _, commit: commit(),
) -> Answer:
    """`propose` runs again, briefly and under the lock, if the network has changed meanwhile.

    So a refusal, a repeat, a dry run and a long search hold up nobody. `around` lets a job finish in the
    change's own transaction.
    """

    def attempt(searches: Searches, last_try: bool) -> Answer:
        try:
            head, ledger = network.scratch()
        except NotFound:
            if not create:
                raise
            head, ledger = Head(0, 0), Ledger(Topology((), ()))
        first = propose(head.revision, ledger, searches)
        if dry_run and first.changes:
            first.changes.settle(ledger, head.revision + 1, clock.now())
        if dry_run or not first.changes:
            return first.answer(head.revision)

        def commit(draft: Draft) -> Answer:
            proposal = first
            if draft.revision != head.revision or (
                head.revision and draft.ledger.topology is not ledger.topology
            ):
                proposal = propose(draft.revision, draft.ledger, searches.locked(last_try=last_try))
            if proposal.changes:
                draft.adopt(proposal.changes, proposal.differences)
            return proposal.answer(draft.revision)

        change = network.create_or_change if create else network.change
        return change(lambda draft: around(draft, partial(commit, draft)))

    return until_fresh(attempt)


def until_fresh(attempt: Callable[[Searches, bool], Answer]) -> Answer:
    """Start over when a change turns out to need a long search under the lock. The last try makes do."""
    for _ in range(_TRIES - 1):
        with suppress(Stale):
            return attempt(Searches(), False)
    return attempt(Searches(), True)

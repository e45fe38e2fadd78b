"""Changes to flows that are worked out on a copy of the ledger, and only then take the network's lock."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from service.model.ledger import Ledger
from service.operations import clock
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.worker import Planner

Answer = TypeVar("Answer")


class Proposal(NamedTuple, Generic[Answer]):
    answer: Callable[[], Answer]
    """Called once the planner has settled, and so knows when each flow may start."""
    planner: Planner | None = None

    @property
    def changes(self) -> Planner | None:
        """The planner, if it has changed anything."""
        return self.planner if self.planner and (self.planner.admitted() or self.planner.moves()) else None


def carry_out(network: StoredNetwork, propose: Callable[[Ledger], Proposal[Answer]], dry_run: bool) -> Answer:
    """`propose` must not change the ledger. It runs again, under the lock, if the network has changed.

    So a refusal, a repeat and a dry run hold up nobody, and contention never causes a refusal.
    """
    revision, ledger = network.scratch()
    first = propose(ledger)
    if dry_run and first.changes:
        first.changes.settle(ledger, revision + 1, clock.now())
    if dry_run or not first.changes:
        return first.answer()

    def commit(draft: Draft) -> Answer:
        unchanged = draft.revision == revision and draft.ledger.topology is ledger.topology
        proposal = first if unchanged else propose(draft.ledger)
        if proposal.changes:
            draft.adopt(proposal.changes)
        return proposal.answer()

    return network.change(commit)

"""Changes to flows that are worked out on a copy of the ledger, and only then take the network's lock."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from service.model.flow import Moved
from service.model.ledger import Ledger
from service.operations.transaction.draft import Draft, record
from service.operations.transaction.state import StoredNetwork
from service.worker import Planner

Answer = TypeVar("Answer")


class Proposal(NamedTuple, Generic[Answer]):
    answer: Answer
    record: Callable[[Draft], None] | None = None
    """None if there is nothing to change."""


def planned(answer: Answer, planner: Planner) -> Proposal[Answer]:
    changes = planner.admitted() or planner.moves()
    return Proposal(answer, partial(record, planner=planner) if changes else None)


def others_moved(before: Ledger, planner: Planner, but: Collection[str] = ()) -> list[Moved]:
    return [(before.flows[move.flow.id], move) for move in planner.moves() if move.flow.id not in but]


def carry_out(network: StoredNetwork, propose: Callable[[Ledger], Proposal[Answer]], dry_run: bool) -> Answer:
    """`propose` must not change the ledger. It runs again, under the lock, if the network has changed.

    So a refusal, a repeat and a dry run hold up nobody, and contention never causes a refusal.
    """
    revision, ledger = network.scratch()
    first = propose(ledger)
    if dry_run or first.record is None:
        return first.answer

    def commit(draft: Draft) -> Answer:
        unchanged = draft.revision == revision and draft.ledger.topology is ledger.topology
        proposal = first if unchanged else propose(draft.ledger)
        if proposal.record is not None:
            proposal.record(draft)
        return proposal.answer

    return network.change(commit)

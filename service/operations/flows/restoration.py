"""The chore that tries every waiting flow again, once its network has changed."""

from contextlib import suppress
from math import inf
from weakref import WeakKeyDictionary

from service.model.errors import NotFound
from service.operations.flows.waiting import serve_waiting
from service.operations.transaction.draft import Draft, plan, record
from service.operations.transaction.state import Network, Networks
from service.store.db.reader import Head
from service.worker import Planner

_TIME_BUDGET = 1.0
_tried: WeakKeyDictionary[Networks, set[Head]] = WeakKeyDictionary()


def restore_waiting_flows(networks: Networks) -> None:
    """A state is tried once by each server. A network in which no flow waits is not loaded."""
    with networks.database.read() as reader:
        heads, before = reader.heads(), _tried.get(networks, set())
        due = [name for name, head in heads.items() if head not in before and reader.has_waiting(head)]
    _tried[networks] = tried = set(heads.values()) - {heads[name] for name in due}
    for name in due:
        tried.add(heads[name])  # first, so that a network that fails cannot keep the others waiting
        with suppress(NotFound):
            _restore(networks[name])


def _restore(network: Network) -> None:
    """Searches outside the lock, so flows that fit nowhere hold up no admission."""
    revision, ledger = network.scratch()
    proposal = Planner(ledger, _TIME_BUDGET)
    serve_waiting(proposal, inf)

    def commit(draft: Draft) -> None:
        planner = proposal
        if draft.revision != revision or draft.ledger.topology is not ledger.topology:
            planner = plan(draft, _TIME_BUDGET)
            serve_waiting(planner, inf)
        record(draft, planner)

    if proposal.moves():
        network.change(commit)

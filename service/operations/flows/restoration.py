"""The chore that tries every waiting flow again, once its network has changed."""

from contextlib import suppress
from math import inf
from weakref import WeakKeyDictionary

from service.model.errors import NotFound
from service.model.ledger import Ledger
from service.operations.flows.waiting import serve_waiting
from service.operations.transaction.proposals import Proposal, carry_out
from service.operations.transaction.state import Networks, StoredNetwork
from service.store.db.reader import Head
from service.worker import Planner, Searches

_TIME_BUDGET = 1.0
_tried: WeakKeyDictionary[Networks, set[Head]] = WeakKeyDictionary()


def restore_waiting_flows(networks: Networks) -> None:
    """A state is tried once by each server. A network in which no flow waits is not loaded."""
    with networks.database.read() as reader:
        heads, before = reader.heads(), _tried.get(networks, set())
        changed = {name: head for name, head in heads.items() if head not in before}
        due = [name for name, head in changed.items() if networks[name].cached or reader.has_waiting(head)]
    _tried[networks] = tried = set(heads.values()) - {heads[name] for name in due}
    for name in due:
        tried.add(heads[name])  # first, so that a network that fails cannot keep the others waiting
        with suppress(NotFound):
            _restore(networks[name])


def _restore(network: StoredNetwork) -> None:
    """Searches outside the lock, so flows that fit nowhere hold up no admission."""
    carry_out(network, _propose)


def _propose(_: int, ledger: Ledger, searches: Searches) -> Proposal[None]:
    planner = Planner(ledger, _TIME_BUDGET, searches)
    serve_waiting(planner, inf)
    return Proposal(lambda _: None, planner)

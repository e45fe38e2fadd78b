"""Offer room to the flows that wait for it: those that are down, lack a backup or sit on a draining link.

`offer_room` follows every change, in its transaction. What that has no time for is left to
`service.operations.flows.restoration`.
"""

import logging
from collections.abc import Sequence
from time import perf_counter

from service.model.ledger import Ledger
from service.operations.transaction.draft import Draft
from service.store.events.kinds import Event, FlowMoved, FlowReleased, TopologyReplaced
from service.worker import Planner

TIME_LIMIT = 0.025
"""No search starts later than this, and none is given longer."""

_log = logging.getLogger(__name__)


def offer_room(draft: Draft, change: Sequence[Event]) -> None:
    """While no flow waits, this copies nothing and runs no search and no statement."""
    if not is_waited_for(draft.ledger) or not any(map(_may_free_room, change)):
        return
    if any(isinstance(event, TopologyReplaced) for event in change):
        return  # its repair has already tried them all
    planner = Planner(draft.ledger, TIME_LIMIT)
    try:
        serve_waiting(planner, TIME_LIMIT)
    except Exception:  # a release must not fail for the sake of other flows
        _log.exception("could not offer room to waiting flows")
    else:
        draft.adopt(planner)


def is_waited_for(ledger: Ledger) -> bool:
    if ledger.down or ledger.unprotected:
        return True
    return any(ledger.snapshot().reserved(link) for link in ledger.topology.draining)


def serve_waiting(planner: Planner, time_limit: float) -> None:
    stop_at = perf_counter() + time_limit
    if planner.restore(time_limit) and planner.leave_draining(stop_at - perf_counter()):
        planner.restore(stop_at - perf_counter())


def _may_free_room(event: Event) -> bool:
    return isinstance(event, FlowReleased) or (isinstance(event, FlowMoved) and event.kind != "flow_renewed")

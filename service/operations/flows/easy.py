"""Admit the easy flows of many callers on one thread, in one transaction.

Handing a request to a thread of its own costs more than a usual search does. So callers that arrive together
first get a brief search each, outside the lock. One that this does not settle is left to `admit`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter
from typing import NamedTuple

from service import worker
from service.model.errors import InvalidRequest, Refusal
from service.model.flow import FlowRequest, Route
from service.model.snapshot import Snapshot
from service.operations.flows.reservations import Placement, new_id, reserve
from service.operations.transaction.draft import Draft
from service.operations.transaction.group_commit import Ticket
from service.operations.transaction.state import StoredNetwork
from service.worker import Searches, Stale

_MOST_LINKS = 5_000
"""On a larger network a search costs more than a thread, and searches gain from running side by side."""
_SEARCH_SECONDS = 0.02
"""No search gets longer, and none starts later than this after the group's first."""
_EASY_SHARE = 0.25
"""Of its budget. No step of a search gets less, so one that ends within this has had none cut short."""


class Applicant(NamedTuple):
    flow_id: str | None
    request: FlowRequest
    time_budget: float
    actor: str
    has_left: Callable[[], bool]


def may_be_easy(network: StoredNetwork, request: FlowRequest) -> bool:
    """Costs no query and waits for no lock."""
    view = network.cached
    return (
        view is not None
        and len(view.snapshot.topology.links) <= _MOST_LINKS
        and (request.algorithm, request.objective, request.protection) == ("exact", "min_cost", "none")
        and not request.waypoints
    )


def admit_easy(
    network: StoredNetwork, applicants: Sequence[Applicant]
) -> list[Placement | BaseException | None]:
    """For each, what `admit` would return or raise; or None if nothing was done, and `admit` must decide."""
    snapshot, stop_at = network.recent().snapshot, perf_counter() + _SEARCH_SECONDS
    tickets: dict[int, Ticket[Callable[[Draft], Placement | None]]] = {}
    for at, applicant in enumerate(applicants):
        if perf_counter() > stop_at:
            break
        name = applicant.flow_id or new_id()
        if not network.may_hold(name) and (route := _easy_route(snapshot, applicant)):
            tickets[at] = Ticket(partial(_reserve, name, applicant, route, snapshot), applicant.actor)
    if tickets:
        network.change_together(list(tickets.values()))
    outcomes = {at: ticket.error or ticket.result for at, ticket in tickets.items()}
    return [outcomes.get(at) for at in range(len(applicants))]


def _easy_route(snapshot: Snapshot, applicant: Applicant) -> Route | None:
    budget = min(applicant.time_budget, _SEARCH_SECONDS)
    try:
        route = worker.try_route(snapshot, applicant.request, budget)
    except Exception:  # `admit` meets it again, and then it fails only its own caller
        return None
    return route if route and route.optimal and route.solve_time < budget * _EASY_SHARE else None


def _reserve(
    name: str, applicant: Applicant, route: Route, found_on: Snapshot, draft: Draft
) -> Placement | None:
    if applicant.has_left():
        return None
    searches = Searches().locked(last_try=False)
    try:
        return reserve(name, applicant.request, applicant.time_budget, route, found_on, searches, draft)
    except (Stale, InvalidRequest, Refusal):  # the network has changed since the search
        return None

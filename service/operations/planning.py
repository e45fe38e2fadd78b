"""Changes that move several flows are worked out by a `Planner`, and then recorded."""

from service.operations.draft import Draft
from service.store.events.kinds import FlowAdmitted, FlowMoved, TopologyReplaced
from service.worker import Planner


def plan(draft: Draft, time_budget: float) -> Planner:
    """Nothing that the planner does reaches the draft, until `record`."""
    return Planner(draft.ledger, time_budget)


def record(draft: Draft, planner: Planner) -> None:
    if planner.ledger.topology is not draft.ledger.topology:
        draft.record(TopologyReplaced(planner.ledger.topology, draft.ledger.topology))
    for move in planner.moves():
        draft.record(FlowMoved(move))
    for flow in planner.admitted():
        draft.record(FlowAdmitted(flow))

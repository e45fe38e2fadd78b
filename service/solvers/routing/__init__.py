"""Paths and rates for guaranteed flows.

The problem is that of Frangioni, Galli and Stea, "Optimal Joint Path Computation and Rate Allocation for
Real-time Traffic", under the four scheduler classes of their "QoS routing with worst-case delay
constraints". It is NP-hard, so every search has a time budget, and says what it proved.
"""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from service.model.checker import Violation, check_admission, check_backup, check_route
from service.model.flow import Algorithm, FlowRequest, Route, validate_request
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.snapshot import Snapshot
from service.solvers.routing import heuristics
from service.solvers.routing.kernel.layout import Query
from service.solvers.routing.objectives import optimise
from service.solvers.routing.protection import best_backup, best_pair
from service.solvers.routing.refusal import explain, explain_pair
from service.solvers.routing.slack import plans
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.workspace import Outcome


def _misocp(task: RoutingTask, query: Query) -> Outcome:
    if task.allowance:
        task.allowance.require_slot()  # SCIP is never brief
    from service.solvers.routing.misocp import solve  # cvxpy takes a second to import

    return solve(task, query)


_METHODS: dict[Algorithm, Callable[[RoutingTask, Query], Outcome]] = {
    "exact": optimise,
    "misocp": _misocp,
    "tph": heuristics.three_pronged,
    "era": heuristics.equal_rates,
    "swpf": heuristics.shortest_widest,
    "wspf": heuristics.widest_shortest,
}


def find_route(snapshot: Snapshot, request: FlowRequest, time_budget: float) -> Route:
    """The algorithm's best route, confirmed by the checker. Raises `InvalidRequest` or `Refusal`."""
    answer = _attempt(snapshot, request, time_budget)
    if isinstance(answer, Route):
        return answer
    task, query, outcome = answer
    if request.protection != "none":
        raise explain_pair(task, query, outcome.proved)
    raise explain(task, query, outcome)


def try_route(snapshot: Snapshot, request: FlowRequest, time_budget: float) -> Route | None:
    """As `find_route`, without the work of explaining a refusal."""
    answer = _attempt(snapshot, request, time_budget)
    return answer if isinstance(answer, Route) else None


def add_backup(snapshot: Snapshot, request: FlowRequest, route: Route, time_budget: float) -> Route | None:
    """This route with the cheapest backup that it allows. The snapshot must not hold the flow."""
    task = RoutingTask(snapshot, request, time_budget)
    for query in plans(task):
        outcome = best_backup(task, query, route.allocation)
        if outcome.arcs:
            protected = replace(
                route, backup=task.allocation(outcome), backup_start=None, optimal=False, gap=1.0
            )
            _confirm(check_backup(snapshot, request, protected))
            return protected
    return None


def _attempt(
    snapshot: Snapshot, request: FlowRequest, budget: float
) -> Route | tuple[RoutingTask, Query, Outcome]:
    started = perf_counter()
    validate_request(snapshot.topology, request)
    task, backup = RoutingTask(snapshot, request, budget), None
    for query in plans(task):
        if request.protection == "none":
            outcome = _METHODS[request.algorithm](task, query)
        else:
            outcome, second = best_pair(task, query)
            backup = task.allocation(second)
        if outcome.arcs:
            break
    else:
        return task, query, outcome
    allocation = task.allocation(outcome)
    if backup:
        _confirm(check_route(snapshot, request, Route(allocation, False, 0.0, 0.0, backup)))
    elif violations := check_admission(snapshot, request, allocation):
        _confirm(violations)
    if task.raised:
        outcome = outcome._replace(proved=False, bound=outcome.bound * (1 - task.raised))
    return Route(allocation, outcome.proved, outcome.gap, perf_counter() - started, backup)


def _confirm(violations: list[Violation]) -> None:
    if violations:
        raise AssertionError(f"the checker refused the search's answer: {violations[0].detail}")


def warm_up() -> None:
    """Compile the searches, or load them from the cache, so that no request has to wait for that."""
    for scheduler in ("wfq", "priority"):
        link = Link("ab", "a", "b", capacity=10**9, delay=1e-3, scheduler=scheduler)
        topology = Topology([Node("a"), Node("b")], [link])
        find_route(Ledger(topology).snapshot(), FlowRequest("a", "b", 10**6, 12_000, 1e-2), 1.0)

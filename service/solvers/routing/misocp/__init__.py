"""The papers' own method: their MI-SOCP, written in cvxpy and solved by SCIP.

SCIP works within tolerances, so only its path and its bound are kept, and the path's rates are worked out
exactly. If there are none, or they fall short of SCIP's bound, that path is cut off and SCIP runs again.
An answer counts as proved within one part in 10⁵ of the bound, after allowing for whole bit/s.
"""

from copy import copy
from math import inf
from threading import Lock
from time import perf_counter

import networkx as nx
import numpy as np

from service.model.flow import Objective
from service.solvers.routing.kernel.layout import Query
from service.solvers.routing.misocp.formulation import formulate
from service.solvers.routing.misocp.instance import Admission, Instance
from service.solvers.routing.misocp.scip import Scip
from service.solvers.routing.objectives import optimise
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.workspace import NOTHING, Outcome

_NEAR_ENOUGH = 1e-5
_REPAIR_SECONDS = 0.25
"""A path that SCIP finds at the last moment still gets its rates."""

_cvxpy_lock = Lock()  # it numbers its variables from one unguarded counter


def solve(task: RoutingTask, query: Query) -> Outcome:
    objective, stop_at = task.request.objective, perf_counter() + query.budget
    best = _minimise(task, query, objective, stop_at)
    if objective == "min_cost" or not best.arcs:
        return best

    if objective == "min_max_rate":
        as_good = query._replace(ceiling=best.value)
    else:
        as_good = query._replace(hold_back=-best.value)
        best = best._replace(value=-best.bound, bound=-best.value)
    cheapest = _minimise(task, as_good, "min_cost", stop_at)  # cost breaks ties, as in the exact search
    if cheapest.value < _score(task, best, "min_cost"):
        return best._replace(arcs=cheapest.arcs, rates=cheapest.rates)
    return best


def load(
    task: RoutingTask, query: Query, objective: Objective, stop_at: float
) -> tuple[Instance, Scip] | None:
    """The model, ready to solve, or None if no path is even a candidate. Raises `TimeoutError`."""
    instance = Instance.of(task, query)
    instance = instance.only(Admission.of(task.snapshot, instance).open_arcs()).narrowed()
    if not len(instance.ids):
        return None
    if perf_counter() > stop_at:
        raise TimeoutError
    with _cvxpy_lock:
        program = formulate(instance, Admission.of(task.snapshot, instance), objective)
    return instance, Scip(program, stop_at)


def _minimise(task: RoutingTask, query: Query, objective: Objective, stop_at: float) -> Outcome:
    """Its `value` and `bound` are those of `_score`."""
    try:
        loaded = load(task, query, objective, stop_at)
    except TimeoutError:
        return NOTHING._replace(proved=False)
    if loaded is None:
        return NOTHING
    instance, scip = loaded
    floors = {"min_cost": 0, "min_max_rate": query.rate, "max_min_residual": query.rate - instance.free.max()}
    best, bound, all_exact = NOTHING, float(floors[objective]), True
    while True:
        answer = scip.solve()
        if all_exact:  # else a path that was cut off may be better than it seemed
            bound = max(bound, answer.bound)
        if answer.chosen:
            path = _without_cycles(instance, answer.chosen)
            repaired = _repair(task, query, objective, instance.ids[path].tolist())
            all_exact &= repaired.proved
            if repaired.arcs and (value := _score(task, repaired, objective)) < best.value:
                best = repaired._replace(value=value)
        if bound == inf or (best.arcs and best.value - bound <= _allowance(task, best, objective)):
            return best._replace(bound=min(bound, best.value), proved=True)
        if not (answer.finished and answer.chosen):
            return best._replace(bound=min(bound, best.value) if best.arcs else inf, proved=False)
        scip.forbid(path)


def _without_cycles(instance: Instance, chosen: list[int]) -> list[int]:
    graph = nx.DiGraph()
    for place in chosen:
        graph.add_edge(int(instance.arcs["tail"][place]), int(instance.arcs["head"][place]), place=place)
    nodes = nx.shortest_path(graph, instance.query.source, instance.query.target)
    return [graph.edges[ends]["place"] for ends in nx.utils.pairwise(nodes)]


def _repair(task: RoutingTask, query: Query, objective: Objective, path: list[int]) -> Outcome:
    task = copy(task)
    task.stop_at = perf_counter() + _REPAIR_SECONDS
    query = query._replace(budget=_REPAIR_SECONDS)
    others = np.delete(np.arange(len(task.graph.arcs)), path).tolist()
    return task.run(query, others) if objective == "min_cost" else optimise(task, query, others)


def _score(task: RoutingTask, outcome: Outcome, objective: Objective) -> float:
    """The objective, as a number to minimise."""
    if objective == "min_cost":
        arcs = task.graph.arcs[outcome.arcs]
        return float(arcs["price"] @ outcome.rates + arcs["fixed"].sum())
    if objective == "min_max_rate":
        return max(outcome.rates)
    return float((outcome.rates - task.free()[outcome.arcs]).max())


def _allowance(task: RoutingTask, outcome: Outcome, objective: Objective) -> float:
    rounding = task.graph.arcs["price"][outcome.arcs].sum() if objective == "min_cost" else 1
    return float(_NEAR_ENOUGH * abs(outcome.value) + rounding)

"""The methods that Frangioni, Galli and Stea compare the exact one with. Each may miss a path that exists."""

import numpy as np

from service.solvers.routing.kernel.layout import FASTEST, Query
from service.solvers.routing.objectives import optimise
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.widest import fewest_hops, widest_path
from service.solvers.routing.workspace import NOTHING, Outcome


def equal_rates(task: RoutingTask, query: Query) -> Outcome:
    """ERA: the best of the allocations that reserve one rate on every link."""
    return _unproved(task, optimise(task, query._replace(equal_rates=True)))


def shortest_widest(task: RoutingTask, query: Query) -> Outcome:
    """SWPF: of the paths with most free capacity, one of fewest hops. Then the best rates on it."""
    widest = widest_path(task, query)
    return _on_path(task, query, widest.arcs) if widest else NOTHING


def widest_shortest(task: RoutingTask, query: Query) -> Outcome:
    """WSPF: of the paths of fewest hops that have the flow's rate free, the widest. Then the best rates."""
    shortest = fewest_hops(task, query, query.rate)
    return shortest_widest(task, query._replace(max_hops=len(shortest))) if shortest else NOTHING


def three_pronged(task: RoutingTask, query: Query) -> Outcome:
    """TPH: give up if full rates fail, take equal rates if they work, and otherwise search exactly."""
    fastest = task.run(query._replace(goal=FASTEST))
    if not fastest.arcs:
        return fastest
    equal = equal_rates(task, query)
    return equal if equal.arcs else optimise(task, query)


def _on_path(task: RoutingTask, query: Query, arcs: list[int]) -> Outcome:
    closed = np.ones(len(task.graph.arcs), bool)
    closed[arcs] = False
    return _unproved(task, optimise(task, query, np.flatnonzero(closed).tolist()))


def _unproved(task: RoutingTask, outcome: Outcome) -> Outcome:
    """Replace a bound that held for the heuristic's few allocations by one that holds for all."""
    if not outcome.arcs:
        return outcome
    request, graph = task.request, task.graph
    if request.objective == "min_cost":
        hops = len(fewest_hops(task, task.query, request.rate))
        used = graph.arcs[outcome.arcs]
        high = float(used["price"] @ outcome.rates + used["fixed"].sum())
        low = hops * float((graph.arcs["price"] * request.rate + graph.arcs["fixed"]).min())
    elif request.objective == "least_congestion":
        low, high = request.rate / float(graph.arcs["capacity"].max()), outcome.value
    elif request.objective == "min_max_rate":
        low, high = request.rate, max(outcome.rates)
    else:
        free = task.free()
        low, high = float((free[outcome.arcs] - outcome.rates).min()), float(free.max() - request.rate)
    return outcome._replace(value=high, bound=low, proved=low >= high * (1 - 1e-12))

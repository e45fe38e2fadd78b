"""Paths over both `priority` links and links with a queue for each flow.

A burst at a class link depends on the rates before it, so neither kernel can solve this alone. The search for
rates gives a lower bound: it takes each class link at its least budget, with room to spare. The search over
classes gives paths, at one rate for all own queues, which the first then gives their cheapest rates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from service.model.checker import check_classes, check_flows_on, check_neighbours
from service.solvers.routing.kernel.layout import CONGESTION_STEEPNESS, FASTEST, Query
from service.solvers.routing.workspace import NOTHING, Outcome

if TYPE_CHECKING:
    from service.solvers.routing.task import RoutingTask

_NEAR_ENOUGH = 1 + 1e-7
_RATE_STEPS = (1, 1.4, 2, 4, 10)
"""The rates to try, as multiples of the highest that the lower bound's path reserves."""
_PATHS_TO_COMPARE = 3


def search(task: RoutingTask, query: Query, closed: Sequence[int]) -> Outcome:
    if query.goal == FASTEST:
        return _at_full_rates(task, query, closed)
    relaxed = task.search_rates(query, closed)
    # That search gives a burst some time on any path, so it misses classes that meet the deadline exactly.
    best = task.search_classes(query, closed, 0)
    if best.arcs and best.value <= relaxed.bound * _NEAR_ENOUGH:
        return best
    by_class = task.graph.arcs["by_class"]
    if not by_class[relaxed.arcs].any():
        return best._replace(bound=relaxed.bound, proved=False) if best.value < relaxed.value else relaxed
    proved, found = relaxed.proved and best.proved, 0
    for outcome in _candidates(task, query, closed, relaxed):
        proved &= outcome.proved
        if outcome.arcs and _fits(task, outcome):
            best, found = outcome if outcome.value < best.value else best, found + 1
        if best.value <= relaxed.bound * _NEAR_ENOUGH or found > _PATHS_TO_COMPARE:
            break
    else:
        own_queues = task.search_rates(
            task.in_time_left(query), [*closed, *np.flatnonzero(by_class).tolist()]
        )
        best = own_queues if own_queues.value < best.value else best
        proved &= own_queues.proved
    if not best.arcs:
        return NOTHING._replace(proved=proved, bound=inf if proved else relaxed.bound)
    return best._replace(
        bound=min(relaxed.bound, best.value), proved=best.value <= relaxed.bound * _NEAR_ENOUGH
    )


def _candidates(
    task: RoutingTask, query: Query, closed: Sequence[int], relaxed: Outcome
) -> Iterator[Outcome]:
    yield task.search_classes(query, closed, query.rate)
    links = task.graph.class_links[task.graph.arcs["link"][relaxed.arcs]]
    classes = [int(row["budget"][: row["classes"]].argmin()) if row["classes"] else None for row in links]
    rates = [rate if k is None else task.request.rate for rate, k in zip(relaxed.rates, classes, strict=True)]
    if not query.congestion:  # whose classes have prices of their own
        yield relaxed._replace(rates=rates, classes=classes)
    top = max(*rates, query.rate * _RATE_STEPS[1])
    for step in (*_RATE_STEPS, inf):
        if step > 1 and task.time_left() <= 0:
            yield NOTHING._replace(proved=False)
            return
        query = task.in_time_left(query)
        equal = (
            task.search_classes(query, closed, top * step)
            if step < inf
            else _at_full_rates(task, query, closed)
        )
        if equal.arcs:
            cheapest = _with_cheapest_rates(task, query, equal)
            equal = cheapest if cheapest.arcs and _fits(task, cheapest) else equal
        yield equal


def _at_full_rates(task: RoutingTask, query: Query, closed: Sequence[int]) -> Outcome:
    """The search over classes does not see flows on `scfq` and `drr` links, so avoid links that object."""
    while True:
        outcome = task.search_classes(query, closed, inf)
        allocation = task.allocation(outcome)
        if not outcome.arcs or not query.spare_neighbours or not check_neighbours(task.snapshot, allocation):
            return outcome
        beside = task.snapshot.beside(allocation)
        hops = zip(outcome.arcs, allocation.links, strict=True)
        closed = [*closed, next(arc for arc, link in hops if check_flows_on(beside, [link]))]


def _with_cheapest_rates(task: RoutingTask, query: Query, outcome: Outcome) -> Outcome:
    """On the same path, in the same classes."""
    arcs, classes = task.graph.arcs[outcome.arcs], outcome.classes
    slower = sum(
        row["budget"][k] - row["budget"][: row["classes"]].min()
        for row, k in zip(task.graph.class_links[arcs["link"]], classes, strict=True)
        if k is not None
    )
    closed = np.ones(len(task.graph.arcs), bool)
    closed[outcome.arcs] = False
    rated = task.search_rates(
        query._replace(deadline=query.deadline - slower), np.flatnonzero(closed).tolist()
    )
    if rated.arcs != outcome.arcs:
        return NOTHING
    rates = [
        new if k is None else old for old, new, k in zip(outcome.rates, rated.rates, classes, strict=True)
    ]
    prices = arcs["price"]
    if query.congestion:
        used = task.snapshot.load["reserved"][arcs["link"]] / arcs["reservable"]
        prices = np.exp(CONGESTION_STEEPNESS * used) / arcs["capacity"]
    return outcome._replace(
        rates=rates, value=outcome.value - float(prices @ np.subtract(outcome.rates, rates))
    )


def _fits(task: RoutingTask, outcome: Outcome) -> bool:
    allocation, snapshot = task.allocation(outcome), task.snapshot
    return not check_classes(snapshot, task.request, allocation) and not check_neighbours(
        snapshot, allocation
    )

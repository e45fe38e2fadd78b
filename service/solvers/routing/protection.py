"""A path and a disjoint backup, chosen together: the best single path can block every backup.

Each side takes its own best path. If the two share a risk, one side must do without it, and both choices
are searched, best first. This is the conflict-based search of Sharon, Stern, Felner and Sturtevant (2015).
On the way, each path is tried with the best backup that it allows, which gives good pairs early.
"""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf
from typing import NamedTuple

from service.model.flow import Allocation, Risk, risks
from service.solvers.routing.kernel.layout import FASTEST, Query
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.workspace import NOTHING, Outcome

Avoided = frozenset[Risk]

_NEAR_ENOUGH = 1 - 1e-9
_CONFLICTS_COMPARED = 6
_SEARCHES_TO_IMPROVE = 3_000
"""With a pair in hand, stop after this many searches. On long paths a proof would take the whole budget."""


class Pair(NamedTuple):
    """`primary` carries the value, bound and proof of the two together."""

    primary: Outcome
    backup: Outcome


def best_backup(task: RoutingTask, query: Query, primary: Allocation, *, cables: bool = True) -> Outcome:
    taken = risks(task.snapshot.topology, task.request, primary.links, cables=cables)
    return task.beside(primary).run(query, _closing(task, frozenset(taken)))


def best_pair(task: RoutingTask, query: Query, *, cables: bool = True) -> Pair:
    """The least total cost; or, when the query asks for the fastest, the least delay of the slower.

    Without `cables` the two may share one, which only serves to explain a refusal.
    """
    return _PairSearch(task, query, cables).run()


def _closing(task: RoutingTask, avoided: Avoided) -> list[int]:
    return [*task.closed, *(arc for risk in avoided for arc in task.arcs_of(*risk))]


class _PairSearch:
    def __init__(self, task: RoutingTask, query: Query, cables: bool) -> None:
        self._task, self._query, self._cables = task, query, cables
        self._stop_at = task.time_left() - query.budget  # in terms of the task's time left
        self._combine: Callable[[float, float], float] = max if query.goal == FASTEST else float.__add__
        self._known: dict[Avoided, Outcome] = {}
        self._completed: set[tuple[int, ...]] = set()
        self._best, self._value = Pair(NOTHING, NOTHING), inf
        self._unproved = inf  # the least bound of the branches that were left open

    def run(self) -> Pair:
        nothing: Avoided = frozenset()
        order, seen = count(1), set[frozenset[Avoided]]()
        waiting = [(self._bound(nothing, nothing), 0, nothing, nothing)]
        while waiting and waiting[0][0] < self._value * _NEAR_ENOUGH and not (seen and self._should_stop()):
            bound, _, one, other = heapq.heappop(waiting)
            for sides in self._branches(bound, one, other):
                if frozenset(sides) not in seen:
                    seen.add(frozenset(sides))
                    heapq.heappush(waiting, (max(bound, self._bound(*sides)), -next(order), *sides))
        bound = min(self._value, self._unproved, waiting[0][0] if waiting else inf)
        proved = bound >= self._value * _NEAR_ENOUGH
        primary, backup = sorted(self._best, key=self._preference)
        return Pair(primary._replace(value=self._value, bound=bound, proved=proved), backup)

    def _preference(self, outcome: Outcome) -> tuple[float, float]:
        """The traffic takes the cheaper path; of two that cost the same, the shorter."""
        return float(f"{outcome.value:.6g}"), self._task.graph.arcs["delay"][outcome.arcs].sum()

    def _should_stop(self) -> bool:
        return self._budget() <= 0 or (self._value < inf and len(self._known) > _SEARCHES_TO_IMPROVE)

    def _budget(self) -> float:
        return self._task.time_left() - self._stop_at

    def _path(self, avoided: Avoided) -> Outcome:
        if avoided not in self._known:
            query = self._query._replace(budget=self._budget() / 2)
            self._known[avoided] = self._task.run(query, _closing(self._task, avoided))
        return self._known[avoided]

    def _bound(self, one: Avoided, other: Avoided) -> float:
        return self._combine(self._path(one).bound, self._path(other).bound)

    def _risks(self, outcome: Outcome) -> list[Risk]:
        task = self._task
        return risks(
            task.snapshot.topology, task.request, task.allocation(outcome).links, cables=self._cables
        )

    def _complete(self, outcome: Outcome) -> None:
        if not outcome.arcs or tuple(outcome.arcs) in self._completed:
            return
        self._completed.add(tuple(outcome.arcs))
        query = self._query._replace(budget=self._budget() / 2)
        backup = best_backup(self._task, query, self._task.allocation(outcome), cables=self._cables)
        if (value := self._combine(outcome.value, backup.value)) < self._value:
            self._best, self._value = Pair(outcome, backup), value

    def _branches(self, bound: float, one: Avoided, other: Avoided) -> list[tuple[Avoided, Avoided]]:
        """Split on the shared risk that is hardest for both sides to avoid."""
        first, second = self._path(one), self._path(other)
        self._complete(first)
        self._complete(second)
        taken = set(self._risks(second))
        shared = [risk for risk in dict.fromkeys(self._risks(first)) if risk in taken]
        if not shared:
            # Unless this pair has just become the best, a search ran out of time, or the two paths
            # together need more of some earlier flow's room than it has. The bound stays open.
            self._unproved = min(self._unproved, bound)
            return []
        if one or other:  # at the root, look at them all: one may be unavoidable
            shared = shared[:: 1 + (len(shared) - 1) // _CONFLICTS_COMPARED]
        branches, strongest = [], (-inf, -inf)
        for risk in shared:
            sides = [(one | {risk}, other), (one, other | {risk})]
            low, high = sorted(self._bound(*each) for each in sides)
            if (low, high) > strongest:
                branches, strongest = sides, (low, high)
            if low >= self._value or self._budget() <= 0:
                break
        return branches

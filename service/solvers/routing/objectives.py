"""The search, for each objective. Cost and congestion are sums over links, which the kernels minimise.

A lower ceiling on the rates, or more capacity held back, only removes allocations. So bisection on that
limit, in whole bit/s, solves `min_max_rate` and `max_min_residual` exactly. Cost breaks their ties.
"""

from collections.abc import Sequence

from service.solvers.routing.kernel.layout import CHEAPEST, FASTEST, Query
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.workspace import Outcome


def optimise(task: RoutingTask, query: Query, closed: Sequence[int] | None = None) -> Outcome:
    if task.request.objective in ("min_cost", "least_congestion"):
        return task.run(query, closed)
    probe = query._replace(goal=CHEAPEST if query.equal_rates else FASTEST)
    best = task.run(probe, closed)
    if not best.arcs:
        return best

    by_ceiling = task.request.objective == "min_max_rate"
    free = task.free()

    def limited(base: Query, limit: int) -> Query:
        base = base._replace(budget=task.time_left())
        return base._replace(ceiling=limit) if by_ceiling else base._replace(hold_back=limit)

    def reached_by(outcome: Outcome) -> int:
        return max(outcome.rates) if by_ceiling else int((free[outcome.arcs] - outcome.rates).min())

    reached = reached_by(best)
    impossible = task.request.rate - 1 if by_ceiling else int(free.max()) - task.request.rate + 1
    while abs(reached - impossible) > 1 and task.time_left() > 0:
        limit = (reached + impossible) // 2
        outcome = task.run(limited(probe, limit), closed)
        if outcome.arcs:
            best, reached = outcome, reached_by(outcome)
        elif outcome.proved:
            impossible = limit
        else:
            break
    cheapest = task.run(limited(query, reached), closed)
    if cheapest.arcs:
        best, reached = cheapest, reached_by(cheapest)
    hoped_for = impossible + 1 if by_ceiling else impossible - 1
    low, high = sorted((reached, hoped_for))
    return best._replace(value=high, bound=low, proved=low == high)

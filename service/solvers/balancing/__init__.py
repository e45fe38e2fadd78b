"""Spreading demands over paths, so that the total delay is least and each path meets its demand's bound.

A search only proposes. Its splits are then tidied, made whole, and put to `service.model.plan_checker`.
"""

from collections.abc import Callable
from time import monotonic

from service.model.demand import Options, Problem
from service.model.plan import Plan

__all__ = ["Progress", "rebalance"]

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""


def rebalance(problem: Problem, options: Options | None = None, progress: Progress | None = None) -> Plan:
    """A checked plan. Arguments and result pickle. Raises `InvalidRequest`, or a `Refusal` that says why."""
    from service.solvers.balancing.finishing import finish
    from service.solvers.balancing.instance import IndexedProblem
    from service.solvers.balancing.paths import NoSplits

    options, progress = options or Options(), progress or (lambda _: None)
    instance, deadline = IndexedProblem(problem), monotonic() + options.time_limit
    if options.algorithm == "convex":
        from service.solvers.balancing.convex import solve
    else:
        from service.solvers.balancing.subgradient import solve
    try:
        return finish(instance, solve(instance, options, progress), options, deadline)
    except NoSplits as failure:
        from service.solvers.balancing.diagnosis import diagnose

        raise diagnose(problem, options, failure.proven) from None

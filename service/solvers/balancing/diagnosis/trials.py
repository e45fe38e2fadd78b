"""Solving a changed problem: roughly, to look for a suggestion, and in full, to confirm it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from time import monotonic

from service.model.demand import Options, Problem
from service.model.errors import Refusal
from service.model.plan import Plan
from service.solvers.balancing import convex
from service.solvers.balancing.finishing import finish
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.paths import NoSplits
from service.solvers.balancing.subgradient.search import DualSearch

_SKETCH = Options("subgradient", time_limit=5, target_gap=1e-2, max_rounds=150)
_LEAST_SECONDS = 4
"""A first attempt may have to compile the inner solver, and a busy machine must not change the advice."""


def scaled(problem: Problem, scale: float) -> Problem:
    """Rates are rounded up, so that what holds here holds however the caller rounds."""
    return replace(
        problem, demands=tuple(replace(d, rate=math.ceil(d.rate * scale)) for d in problem.demands)
    )


def rebounded(problem: Problem, bounds: Mapping[str, float | None]) -> Problem:
    demands = (replace(d, max_delay=bounds[d.id]) if d.id in bounds else d for d in problem.demands)
    return replace(problem, demands=tuple(demands))


def unbounded(problem: Problem) -> Problem:
    return rebounded(problem, {demand.id: None for demand in problem.demands})


def sketch(problem: Problem, *, past_proof: bool = False) -> DualSearch:
    """A short dual search. Each demand must have a path that meets its bound on idle links."""
    search = DualSearch(IndexedProblem(problem), _SKETCH, lambda _: None)
    search.run(past_proof=past_proof)
    return search


def attempt(
    problem: Problem, options: Options, patience: int = 0, until_sound: bool = True
) -> Plan | NoSplits:
    """What the start of a rebalance would find. It is given more time for each failure before it."""
    instance = IndexedProblem(problem)
    seconds = min(options.time_limit, max(_LEAST_SECONDS, (1 + len(instance.demands) / 500) * (1 + patience)))
    options, deadline = replace(options, time_limit=seconds), monotonic() + seconds
    try:
        if options.algorithm == "convex":
            return finish(instance, convex.solve(instance, options, lambda _: None), options, deadline)
        search = DualSearch(instance, options, lambda _: None)
        search.run(until_sound=until_sound)
        return finish(instance, search.proposal(), options, deadline)
    except NoSplits as failure:
        return NoSplits(failure.proven)
    except Refusal:
        return NoSplits()

"""Path generation around a conic master problem.

The problem is that of a multicommodity flow with convex link costs, in which each path has a delay bound.
`seeding` finds most of the paths, `relaxation` the rest and the lower bound. If that leaves a used path late,
`repair` looks for sound splits nearby, and `branching` closes the gap on small problems. A round costs one
Dijkstra for each source, and one cone program in the demands that have more than one path.
"""

from collections.abc import Callable

import numpy as np

from service.model.demand import Options
from service.model.errors import Refusal
from service.solvers.balancing.convex.branching import branch
from service.solvers.balancing.convex.relaxation import admissible, relax
from service.solvers.balancing.convex.repair import as_the_igp_routes, repair, retry
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.convex.seeding import seed
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.master import MasterOptions, optimise
from service.solvers.balancing.paths import NoSplits, ProposedSplits
from service.solvers.balancing.point import Point
from service.solvers.balancing.shortest import Trees


def solve(instance: IndexedProblem, options: Options, progress: Callable[[float], None]) -> ProposedSplits:
    """Raises `NoSplits`, or the `Refusal` `search_timeout` if time runs out before any splits are sound."""
    search = ConvexSearch(instance, options, progress)
    point = seed(search, _on_fastest_paths(search))
    # Only the master gives multipliers, and the last digits.
    if search.lower < np.inf and not search.timed_out:
        relaxed, search.lower = relax(search, point)
        if relaxed and not search.over:
            repair(search, relaxed)
        if not search.over:
            branch(search, relaxed or point)
        if relaxed:
            retry(search, relaxed)
    if search.best is None and search.lower < np.inf:
        search.record(as_the_igp_routes(search, point))
    if search.best is None:
        if search.lower < np.inf and search.timed_out:
            detail = f"no sound splits were found in {options.time_limit:g} s; allow more time"
            raise Refusal("search_timeout", detail, proven=False)
        raise NoSplits(proven=search.lower == np.inf)
    best = _with_own_multipliers(search.best, search.deadline)
    timed_out = search.timed_out and not search.close(search.lower, search.upper)
    return ProposedSplits(
        search.paths, best.rates, best.multipliers, search.lower, tuple(search.history), timed_out
    )


def _with_own_multipliers(point: Point, deadline: float) -> Point:
    """A point met on the way may have none, or those of a problem that also bound some empty paths."""
    if point.given_multipliers is not None and not point.multipliers[~point.held].any():
        return point
    if not (point.stretch[point.held] > 0.99).any():
        return Point(point.instance, point.paths, point.rates)
    solved = optimise(point, MasterOptions(point.used, point.held, 1e4, point.objective or 1e-3), deadline)
    return solved if solved and solved.sound else point


def _on_fastest_paths(search: ConvexSearch) -> Point:
    instance, paths = search.instance, search.paths
    if len(free := np.flatnonzero(instance.free)):
        # Links that add no delay while idle are told apart by their number.
        trees = Trees(instance, instance.idle if instance.mm1 else np.ones(instance.link_count), free)
        paths.add(trees.paths(free[np.isfinite(trees.distance[free])]))
    first = paths.least(paths.matrix @ instance.idle)
    on_time = admissible(search)
    if len(first) < len(instance.demands) or not (
        on_time[first].all() and on_time[instance.always_bound[paths.owner]].all()
    ):
        raise NoSplits(proven=True)
    rates = np.zeros(len(paths))
    rates[first] = instance.rates
    return Point(instance, paths, rates)

"""Why no splits are sound, and what would work: a path, then room on the links, then the bounds.

Every refusal has the facts `demands` and `links`, the ids at fault, and `proven`, which is false where
sound splits may exist all the same.
"""

from dataclasses import replace
from time import monotonic

import numpy as np

from service.model.delay import TOLERANCE
from service.model.demand import Options, Problem
from service.model.errors import Refusal
from service.model.plan import Plan
from service.solvers.balancing.diagnosis.cut import Cut, tightest_cut
from service.solvers.balancing.diagnosis.remedies import working_bounds, working_scale
from service.solvers.balancing.diagnosis.routes import least_delays, no_route
from service.solvers.balancing.diagnosis.trials import attempt, rebounded, sketch, unbounded
from service.solvers.balancing.diagnosis.wording import down, named, up
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.subgradient.inner import Spread

_CUT_SECONDS = 10.0


def diagnose(problem: Problem, options: Options | None = None, proven: bool = False) -> Refusal:
    """For a problem that a search with `options` gave up on, having `proven` it infeasible or not."""
    options, instance = replace(options or Options(), step=None, max_rounds=None), IndexedProblem(problem)
    idle = least_delays(instance, instance.idle)
    if np.isinf(idle).any():
        return no_route(instance, np.flatnonzero(np.isinf(idle)))
    hopeless = np.flatnonzero(idle > instance.bounds * (1 + TOLERANCE)).tolist()
    idle_ms = {instance.demands[index].id: up(idle[index] * 1e3) for index in hopeless}

    loose = sketch(unbounded(problem))
    spread = loose.spread
    if loose.upper == np.inf:
        deadline = monotonic() + _CUT_SECONDS
        cut = tightest_cut(spread.instance, spread.paths, spread.rates, spread.link_prices, deadline)
        if cut.fits <= 1 + TOLERANCE:
            return _overloaded(instance, options, spread.instance, cut, idle_ms)

    # A bound that nothing can meet gives way to the delay of the demand's best path under load.
    loaded = least_delays(instance, spread.link_delays)
    eased = rebounded(problem, {instance.demands[index].id: 1.001 * loaded[index] for index in hopeless})
    closest = sketch(eased, past_proof=True)
    proven = proven or bool(hopeless) or closest.disproved
    if not proven and (options.algorithm == "subgradient" or closest.upper < np.inf):
        # The other algorithm may find what this one missed, or prove that there is nothing to find.
        other = replace(options, algorithm="subgradient" if options.algorithm == "convex" else "convex")
        if isinstance(second := attempt(problem, other), Plan):
            detail = f"{options.algorithm} found no sound splits, but {other.algorithm!r} does; use that"
            return Refusal("heuristic_gave_up", detail, proven=False, demands=[], links=[])
        proven = second.proven
    return _too_tight(instance, options, closest.spread, idle_ms, proven)


def _overloaded(
    instance: IndexedProblem, options: Options, sending: IndexedProblem, cut: Cut, idle_ms: dict[str, float]
) -> Refusal:
    links = [instance.problem.topology.links[link].id for link in cut.links.tolist()]
    demands = [sending.demands[index].id for index in cut.demands.tolist()]
    proven, fitting = cut.limit <= 1 + TOLERANCE, down(cut.fits * (1 - 1e-6), 4)
    scale = None if idle_ms else working_scale(instance, options, cut.fits)
    verb = "cannot" if proven else "may be unable to"
    detail = f"{named('link', links)} {verb} carry {named('demand', demands)}"
    detail += f"; the links fill up at {fitting:g} times the traffic"
    if scale:
        detail += f", and scaling every demand by {scale:g} would work"
    elif idle_ms:
        detail += f", and even an empty network is too slow for {named('demand', list(idle_ms))}"
    return Refusal(
        "insufficient_capacity",
        detail,
        proven=bool(proven),
        demands=demands,
        links=links,
        fitting_scale=fitting,
        scale=scale,
        idle_delay_ms=idle_ms,
    )


def _too_tight(
    instance: IndexedProblem, options: Options, closest: Spread, idle_ms: dict[str, float], proven: bool
) -> Refusal:
    needed = working_bounds(instance.problem, options, closest)
    late = closest.slowest() > instance.bounds
    demands = list(needed) or [instance.demands[index].id for index in np.flatnonzero(late).tolist()]
    links = _slow_links(closest, instance, queueing_only=not idle_ms)
    scale = None if idle_ms else working_scale(instance, options, 1)
    if idle_ms:
        detail = f"even an empty network is too slow for {named('demand', list(idle_ms))}"
        detail += ", so no scale of traffic would work"
    else:
        verdict = "no splits meet" if proven else "no splits were found, though some may exist, that meet"
        detail = f"{verdict} every bound at this load"
        detail += f": {named('demand', demands)} would be late" if demands else ""
        detail += f", queueing most on {named('link', links)}" if links else ""
    if needed:
        detail += f"; a bound of {needed[demands[0]]:g} ms for {demands[0]!r}"
        detail += f", with the {len(needed) - 1} more in needed_delay_ms," if len(needed) > 1 else ""
        detail += " would work"
    if scale:
        detail += f"; scaling every demand by {scale:g} would work{' too' * bool(needed)}"
    return Refusal(
        "bound_unreachable" if idle_ms else "bounds_too_tight",
        detail,
        proven=proven,
        demands=demands,
        links=links,
        needed_delay_ms=needed,
        scale=scale,
        idle_delay_ms=idle_ms,
    )


def _slow_links(closest: Spread, instance: IndexedProblem, queueing_only: bool) -> list[str]:
    """The links that make up nine tenths of the delay of the late paths, the worst first."""
    owner = closest.paths.owner
    late = ((closest.rates > 0) | instance.always_bound[owner]) & (closest.delays > instance.bounds[owner])
    blame = (late @ closest.paths.matrix) * (closest.link_delays - instance.idle * queueing_only)
    order = np.argsort(-blame, kind="stable")
    before = np.cumsum(blame[order]) - blame[order]
    return [instance.problem.topology.links[link].id for link in order[before < 0.9 * blame.sum()].tolist()]

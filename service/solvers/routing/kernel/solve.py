"""The steps of one query, from the cheapest to the most thorough. Most queries end after the first few."""

from math import inf

from service.model.delay import TOLERANCE
from service.solvers.routing.kernel.candidate import keep_trial
from service.solvers.routing.kernel.hop import read_hop
from service.solvers.routing.kernel.jit import compiled, now
from service.solvers.routing.kernel.layout import FASTEST, FEWEST_HOPS, HOPS, NO_HOP_LIMIT, Space
from service.solvers.routing.kernel.neighbours import set_floors
from service.solvers.routing.kernel.ranges import search_ranges, try_fastest
from service.solvers.routing.kernel.search import ENDLESS, search
from service.solvers.routing.kernel.sweep import TO_THE_SOURCE, follow_sweep, sweep

_MOST_FOR_EAGER_FLOORS = 20_000


@compiled
def _widest_end(s: Space) -> float:
    """No path is wider than the widest way out of the source, or into the target."""
    q, hop = s.state[0], s.hops[len(s.hops) - 1]
    leaving = arriving = 0.0
    for position in range(s.first_out[q.source], s.first_out[q.source + 1]):
        if read_hop(s, s.out_arcs[position], hop):
            leaving = max(leaving, hop.high)
    for arc in range(s.first_in[q.target], s.first_in[q.target + 1]):
        if read_hop(s, arc, hop):
            arriving = max(arriving, hop.high)
    return min(leaving, arriving)


@compiled
def _find(s: Space) -> bool:
    """Whether the best path, or the lack of one, is proved."""
    q = s.state[0]
    if q.goal == FEWEST_HOPS or q.max_hops != NO_HOP_LIMIT:
        if sweep(s, HOPS, TO_THE_SOURCE, float(q.max_hops)) == inf:
            return True
        if q.goal == FEWEST_HOPS:
            keep_trial(s, follow_sweep(s))
            q.best = q.best_hops
            return True

    q.top = _widest_end(s)
    if not q.top or not try_fastest(s):
        return True
    if q.goal == FASTEST or (q.best == inf and not q.equal_rates):
        finished = search(s, False, ENDLESS)
        if q.goal == FASTEST or q.best == inf:
            return finished
    return search(s, True, 24 + 2 * q.best_hops) or (not q.stopped and search_ranges(s))


@compiled
def solve(s: Space) -> None:
    """Answer the query in `s.state`, and leave the answer there, in `s.paths` and in `s.best_rates`."""
    q = s.state[0]
    q.best, q.typical, q.flow_rate = inf, q.rate, q.rate
    q.limit, q.stop_at = q.deadline * (1 + TOLERANCE / 2), now() + q.budget
    # Floors take a look at every flow and link. With very many, first see whether any is in the way.
    if q.spare_neighbours and 0 < len(s.flows) <= 2 * len(s.arcs) <= _MOST_FOR_EAGER_FLOORS:
        set_floors(s)
    proved = _find(s)
    if q.needs_floors:
        set_floors(s)
        q.rate, q.bound, q.multiplier = q.flow_rate, 0.0, 0.0
        q.stopped = q.has_costs = q.depth = 0
        proved = _find(s)
    if proved and not q.stopped:
        q.bound = q.best
    else:
        q.stopped = True

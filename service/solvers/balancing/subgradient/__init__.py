"""The dual method of Shabanian, Hashemi, Askarian and Omoomi, "An Optimal Traffic Distribution Method
Supporting End-to-End Delay Bound", Journal of Computing and Security 1(1), 2014.

Each round weights every link's delay by the multipliers of the paths over it, spreads the demands as if
there were no bounds, and moves each multiplier by its path's excess. A round is linear in the links of the
known paths, plus a Dijkstra run for each source of a demand that lists none. Only a round that meets every
bound can become the answer.
"""

from collections.abc import Callable

from service.model.demand import Options
from service.model.errors import Refusal
from service.solvers.balancing.instance import IndexedProblem
from service.solvers.balancing.paths import NoSplits, ProposedSplits


def solve(instance: IndexedProblem, options: Options, progress: Callable[[float], None]) -> ProposedSplits:
    """Raises `NoSplits`, or the `Refusal` `not_converged` if a limit ends it without sound splits."""
    from service.solvers.balancing.subgradient.search import DualSearch

    search = DualSearch(instance, options, progress)
    search.run()
    try:
        return search.proposal()
    except NoSplits as failure:
        if failure.proven or not search.stopped_short:
            raise
    fits = search.spread.curves.covers(search.spread.load)
    state = f"a path was {search.excess * 1e3:.3g} ms over its bound" if fits else "a link was too full"
    limit = "the time limit" if search.timed_out else "max_rounds"
    advice = f"raise {limit}" if options.step is None else f"leave step unset, raise {limit}"
    raise Refusal(
        "not_converged",
        f"none of {search.rounds} rounds gave sound splits, though some may exist, and in the last {state};"
        f" {advice} or use algorithm 'convex'",
        proven=False,
        rounds=search.rounds,
        timed_out=search.timed_out,
        **({"excess_ms": search.excess * 1e3} if fits else {}),
    )

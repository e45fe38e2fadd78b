"""The largest scale of traffic that fits on the links, and the links that set it.

It is a maximum concurrent flow, solved by column generation. A column is the load of all the demands of
one source, so the LP has a row for each link and each source however many demands there are. Any link
weights w prove that no scale over  Σ w·C / Σ rate·distance(w)  fits.
"""

from time import monotonic
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from service.solvers.balancing.instance import Floats, IndexedProblem, Ints
from service.solvers.balancing.paths import Paths
from service.solvers.balancing.shortest import Trees

_CLOSE = 1e-5


class Cut(NamedTuple):
    fits: float
    """Every smaller scale fits."""
    limit: float
    """This scale does not, nor any larger."""
    links: Ints
    demands: Ints
    """Those that cannot avoid the links, the heaviest first."""


def tightest_cut(
    instance: IndexedProblem, paths: Paths, rates: Floats, prices: Floats, deadline: float
) -> Cut:
    """`rates` on `paths` are any splits to start from, and `prices` a guess at the weights."""
    _, group = np.unique(instance.sources, return_inverse=True)
    groups, size = int(group.max()) + 1, instance.link_count
    unit = float((rates @ paths.matrix / instance.capacity).max())
    lp = highspy.Highs()  # type: ignore[no-untyped-call]
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("simplex_strategy", 4)  # primal, as new columns leave the basis feasible
    lower, upper = np.r_[np.full(size, -np.inf), np.ones(groups)], np.r_[np.zeros(size), np.ones(groups)]
    lp.addRows(size + groups, lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    lp.addCol(1, 0, np.inf, size, np.arange(size, dtype=np.int32), -np.ones(size))

    def offer(offered: Paths, numbers: Ints, carried: Floats) -> None:
        by_source = csr_array(
            (carried, (group[offered.owner[numbers]], numbers)), shape=(groups, len(offered))
        )
        usage = by_source @ offered.matrix @ diags_array(1 / (unit * instance.capacity))
        new = hstack([usage, eye_array(groups)], format="csr")
        zeros = np.zeros(groups)
        lp.addCols(groups, zeros, zeros, zeros + np.inf, new.nnz, new.indptr[:-1], new.indices, new.data)

    def cheapest(weights: Floats) -> tuple[Ints, Floats]:
        paths.add(Trees(instance, weights, free).paths(free))
        best = paths.least(costs := paths.matrix @ weights)
        return best, costs[best] * instance.rates

    free = np.flatnonzero(instance.free)
    offer(paths, np.arange(len(rates)), rates)
    weights: Floats = prices / (prices @ instance.capacity)
    paid: Floats = np.zeros(len(group))
    floor = 0.0
    while True:
        lp.run()
        peak = unit * lp.getObjectiveValue()
        duals = np.maximum(-np.array(lp.getSolution().row_dual[:size]), 0) / instance.capacity
        # The LP's own weights jump about, so columns also come from nearer the best weights so far.
        for tried in (duals + 1e-9 * weights, (duals + 3 * weights) / 4):
            best, costs = cheapest(tried)
            offer(paths, best, instance.rates)
            if (proved := costs.sum() / (tried @ instance.capacity)) > floor:
                floor, weights, paid = proved, tried, costs
        if floor >= peak * (1 - _CLOSE) or monotonic() > deadline:
            break
    value = weights * instance.capacity
    links = np.flatnonzero(value > 1e-3 * value.max())
    demands = np.flatnonzero(paid > 0.99 * weights[links].min() * instance.rates)
    return Cut(1 / peak, 1 / floor, links, demands[np.argsort(-paid[demands], kind="stable")])

"""The inner problem: the best splits without bounds, when each link's delay carries a weight."""

import numpy as np

from service.solvers.balancing.instance import Floats, IndexedProblem, Ints, Mask
from service.solvers.balancing.paths import NoSplits, Paths
from service.solvers.balancing.shortest import Trees
from service.solvers.balancing.subgradient.curves import Curves
from service.solvers.balancing.subgradient.kernel import Rows, project

_SWEEPS = 40
"""In one round. The next round goes on from there."""


class Spread:
    """The traffic and the multiplier of each path, and the loads, delays and prices that follow."""

    def __init__(self, instance: IndexedProblem) -> None:
        self.instance, self.curves, self.paths = instance, Curves(instance), Paths(instance)
        self.rates: Floats = np.zeros(0)
        self.multipliers: Floats = np.zeros(0)
        self.usable: Mask = np.zeros(0, dtype=bool)
        """The paths that may take traffic."""
        self.load: Floats = np.zeros(instance.link_count)
        self.weights: Floats = np.zeros(instance.link_count)
        """For each link, the sum of the multipliers of the paths over it."""
        self.free = np.flatnonzero(instance.free)
        trees = Trees(instance, self.curves.prices(self.weights, instance.capacity / 4)[0], self.free)
        self.paths.add(trees.paths(np.flatnonzero(np.isfinite(trees.distance))))
        self.grow()
        always = instance.always_bound[self.paths.owner]
        self.usable = ~self.hopeless
        possible = self.count(self.usable)
        if (always & self.hopeless).any() or (~instance.free & (possible == 0)).any():
            raise NoSplits(proven=True)
        soonest = Trees(instance, self.curves.empty_delay, self.free).distance[self.free]
        if np.isinf(soonest).any() or (soonest > instance.bounds[self.free] * (1 + 1e-9)).any():
            raise NoSplits(proven=True)
        self.forced: Mask = (
            ~instance.free & np.isfinite(instance.bounds) & (instance.always_bound | (possible == 1))
        )
        """The demands whose usable paths are bound whatever the splits: their constraints are convex."""
        self.usable |= instance.free[self.paths.owner]
        self.rates = self.usable * (instance.rates / self.count(self.usable))[self.paths.owner]
        self.measure()

    def grow(self) -> None:
        """Make room for the paths added since. They are not usable yet."""
        paths = self.paths
        self.rates, self.multipliers = paths.padded(self.rates), paths.padded(self.multipliers)
        self.usable = paths.padded(self.usable)
        self.rows: Rows = (paths.matrix.indptr.astype(np.int64), paths.matrix.indices.astype(np.int64))
        self._crossing = paths.matrix.T
        self.bounds: Floats = self.instance.bounds[paths.owner]
        empty = paths.matrix @ self.curves.empty_delay
        self.hopeless: Mask = empty > self.bounds * (1 + 1e-9)
        self.allowance: Floats = np.where(
            np.isfinite(self.bounds), np.maximum(self.bounds - empty, 1e-9 * empty), 1
        )
        """What each path's bound leaves for queueing."""

    def count(self, chosen: Mask) -> Ints:
        """How many of each demand's paths are among those chosen."""
        return np.bincount(self.paths.owner[chosen], minlength=len(self.instance.demands))

    def least(self, values: Floats, among: Mask) -> Floats:
        """For each demand, the least value of its paths among these."""
        lowest = np.full(len(self.instance.demands), np.inf)
        np.minimum.at(lowest, self.paths.owner[among], values[among])
        return lowest

    def slowest(self) -> Floats:
        """For each demand, the delay of the slowest path that its bound applies to."""
        return -self.least(-self.delays, (self.rates > 0) | self.instance.always_bound[self.paths.owner])

    def settle(self, enough: float) -> None:
        """Move traffic toward the minimum of the Lagrangian, until about `enough` is left to gain."""
        self.weights = self._crossing @ self.multipliers
        counts = self.count(self.usable)
        members = np.flatnonzero(self.usable & (counts > 1)[self.paths.owner])
        members = members[np.argsort(self.paths.owner[members], kind="stable")]
        first = np.concatenate([[0], np.cumsum(counts[counts > 1])])
        curve = self.curves.weighted(self.weights)
        project((first, members), self.rows, curve, self.rates, self._crossing @ self.rates, _SWEEPS, enough)
        self.measure()

    def measure(self) -> None:
        self.load = self._crossing @ self.rates
        self.objective = float(self.curves.cost(self.load).sum())
        self.link_delays = self.curves.delay(self.load)
        self.delays: Floats = self.paths.matrix @ self.link_delays
        self.link_prices, self.rise = self.curves.prices(self.weights, self.load)
        self.prices: Floats = self.paths.matrix @ self.link_prices

    def generate(self) -> Floats:
        """Give each free demand its cheapest path of all. Returns every demand's least price."""
        least = self.least(self.prices, self.usable)
        if len(self.free):
            trees = Trees(self.instance, self.link_prices, self.free)
            if len(better := np.flatnonzero(trees.distance < least * (1 - 1e-9))):
                numbers = self.paths.add(trees.paths(better))
                self.grow()
                self.usable[numbers] = True
                self.measure()
            least = np.minimum(least, trees.distance)
        return least

    def penalty(self) -> float:
        """Σ λ·(delay − bound): what the Lagrangian adds to the objective."""
        priced = self.multipliers > 0
        return float(self.multipliers[priced] @ (self.delays - self.bounds)[priced])

    def overpaid(self, least: Floats) -> float:
        """By convexity, no splits at these least prices lower the Lagrangian by more than this."""
        return max(0.0, float(self.link_prices @ self.load - least @ self.instance.rates))

    def barrier_cost(self) -> float:
        """What the barriers may add to that."""
        return float((self.link_prices * (self.instance.capacity - self.load))[self.curves.costless].sum())

    def cheapest_total(self, weights: Floats) -> float:
        """The least Σ weight·load of any splits."""
        least = self.least(self.paths.matrix @ weights, ~self.hopeless)
        if len(self.free):
            least[self.free] = Trees(self.instance, weights, self.free).distance[self.free]
        return float(least @ self.instance.rates)

    def proves_infeasible(self) -> bool:
        """Whether the prices show that no splits fit the links, or that none meet the forced bounds."""
        if not self.curves.covers(self.load):
            weights = self.link_prices * (self.load > self.curves.knee * self.instance.capacity)
            for tried in (weights, self.link_prices):
                if self.cheapest_total(tried) >= tried @ (self.instance.capacity - 0.5):  # whole bit/s
                    return True
        if (penalty := self.penalty()) <= 0:
            return False
        slopes = self.weights * self.curves.delay_slope(self.load)
        noise = 1e-9 * (self.weights @ self.link_delays)
        return bool(penalty + self.cheapest_total(slopes) - slopes @ self.load > noise)

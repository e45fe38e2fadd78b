"""Fractional splits over a set of paths, with the prices that go with them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.solvers.balancing.instance import Floats, IndexedProblem, Ints, Mask
from service.solvers.balancing.paths import Paths

NEARLY = 1e-5
"""A path over its bound by this share is as good as on time: finishing takes the rest off."""
_FULLEST = 1 - 1e-9


@dataclass(frozen=True)
class Point:
    """Arrays over paths are padded to the paths known when they are read."""

    instance: IndexedProblem
    paths: Paths
    given_rates: Floats
    given_multipliers: Floats | None = None
    given_prices: Floats | None = None

    @property
    def rates(self) -> Floats:
        return self.paths.padded(self.given_rates)

    @property
    def multipliers(self) -> Floats:
        return self.paths.padded(np.zeros(0) if self.given_multipliers is None else self.given_multipliers)

    @property
    def shares(self) -> Floats:
        return self.rates / np.maximum(self.instance.rates[self.paths.owner], 1)

    @property
    def used(self) -> Mask:
        return self.rates > 0

    @cached_property
    def load(self) -> Floats:
        load: Floats = self.rates @ self.paths.matrix
        return load

    @cached_property
    def fits(self) -> bool:
        return bool((self.load < self.instance.capacity * _FULLEST).all())

    @cached_property
    def _within(self) -> Floats:
        within: Floats = np.minimum(self.load, self.instance.capacity * _FULLEST)
        return within

    @cached_property
    def objective(self) -> float:
        """Huge but finite where a link is full, as are `link_delays`."""
        return float(self.instance.cost(self._within).sum())

    @cached_property
    def link_delays(self) -> Floats:
        return self.instance.delay(self._within)

    @cached_property
    def prices(self) -> Floats:
        """What one more bit/s on each link would cost, its effect on bound paths included."""
        return self.instance.cost_slope(self._within) if self.given_prices is None else self.given_prices

    @property
    def delays(self) -> Floats:
        delays: Floats = self.paths.matrix @ self.link_delays
        return delays

    @property
    def stretch(self) -> Floats:
        """Each path's delay over its demand's bound."""
        return self.delays / self.instance.bounds[self.paths.owner]

    @property
    def held(self) -> Mask:
        """The paths that must meet their demand's bound."""
        return self.used | self.instance.always_bound[self.paths.owner]

    @property
    def late(self) -> Mask:
        return self.held & (self.stretch > 1 + NEARLY)

    @property
    def sound(self) -> bool:
        return self.fits and not self.late.any()

    def count(self, chosen: Mask) -> Ints:
        """For each path, how many of its demand's paths are among `chosen`."""
        return np.bincount(self.paths.owner[chosen], minlength=len(self.instance.demands))[self.paths.owner]

    def only(self, kept: Mask) -> "Point":
        """With the traffic of the other paths spread over these, in proportion."""
        rates, owner = self.rates * kept, self.paths.owner
        carried = np.bincount(owner, weights=rates)[owner]
        rates = rates * self.instance.rates[owner] / np.where(carried > 0, carried, 1)
        return Point(self.instance, self.paths, rates, self.given_multipliers, self.given_prices)

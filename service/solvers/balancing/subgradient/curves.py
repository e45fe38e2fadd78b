"""Link delays and costs that are finite at any load, so that a search may start from overfull links."""

import numpy as np

from service.solvers.balancing.instance import Floats, IndexedProblem
from service.solvers.balancing.subgradient.kernel import Curve

_LAST_KNEE = 1 - 2e-8


class Curves:
    """Past a utilisation of `knee`, each function goes on as its second-order Taylor polynomial.

    That is convex and lies under the true function, so a lower bound found with it holds. A link whose
    coefficient is 0 has nothing to keep it under its capacity, and gets a `barrier` in its price alone.
    """

    def __init__(self, instance: IndexedProblem) -> None:
        self._instance = instance
        self.knee, self._height = 0.99, 1e-2
        empty = np.zeros(instance.link_count)
        self.empty_delay = instance.delay(empty)
        self._slopes = instance.cost_slope(empty), instance.delay_slope(empty)
        half = instance.capacity / 2
        self._bends = instance.cost_curvature(empty) * half, instance.delay_curvature(empty) * half
        self.costless = instance.queue == 0
        self._barrier = self.costless * instance.queue[~self.costless].min(initial=1e-3) / instance.capacity

    def sharpen(self) -> bool:
        """Move the knee closer to the capacity. Returns whether it could."""
        before, self.knee = self.knee, min(_LAST_KNEE, 1 - (1 - self.knee) / 4)
        return self.knee > before

    def lower_barriers(self) -> bool:
        """Returns whether it could."""
        before, self._height = self._height, max(1e-16, self._height / 8)
        return self._height < before

    def covers(self, load: Floats) -> bool:
        """Whether the functions are the true ones at this load."""
        return bool((load <= self.knee * self._instance.capacity).all())

    def _split(self, load: Floats) -> tuple[Floats, Floats]:
        under = np.minimum(load, self.knee * self._instance.capacity)
        return under, load - under

    def delay(self, load: Floats) -> Floats:
        links, (under, over) = self._instance, self._split(load)
        if not over.any():
            return links.delay(load)
        return links.delay(under) + over * (
            links.delay_slope(under) + over * links.delay_curvature(under) / 2
        )

    def delay_slope(self, load: Floats) -> Floats:
        under, over = self._split(load)
        return self._instance.delay_slope(under) + over * self._instance.delay_curvature(under)

    def cost(self, load: Floats) -> Floats:
        links, (under, over) = self._instance, self._split(load)
        if not over.any():
            return links.cost(load)
        return links.cost(under) + over * (links.cost_slope(under) + over * links.cost_curvature(under) / 2)

    def weighted(self, weights: Floats) -> Curve:
        """The slope of cost + weight·delay, in the kernel's form."""
        bend = self._bends[0] + weights * self._bends[1] + self._barrier * self._height
        return self._slopes[0] + weights * self._slopes[1], bend, self._instance.capacity, self.knee

    def prices(self, weights: Floats, load: Floats) -> tuple[Floats, Floats]:
        """The first and second derivatives of cost + weight·delay."""
        (slope, bend, capacity, _), (under, over) = self.weighted(weights), self._split(load)
        u = under / capacity
        rise = 2 * bend / capacity / (1 - u) ** 3
        return slope + bend * u * (2 - u) / (1 - u) ** 2 + rise * over, rise

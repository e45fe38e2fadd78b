"""What the stages of a search share: the paths, the best sound point, the best bound and the clock."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from service.model.demand import Options
from service.model.plan import Round
from service.solvers.balancing.instance import IndexedProblem, Ints, Mask
from service.solvers.balancing.paths import Paths
from service.solvers.balancing.point import Point


class ConvexSearch:
    def __init__(self, instance: IndexedProblem, options: Options, progress: Callable[[float], None]) -> None:
        self.instance, self.paths = instance, Paths(instance)
        self.target_gap = options.target_gap
        self.deadline = monotonic() + options.time_limit
        self.best: Point | None = None
        self.lower = 0.0
        self.history: list[Round] = []
        self._progress = progress

    @property
    def timed_out(self) -> bool:
        return monotonic() >= self.deadline

    @property
    def upper(self) -> float:
        return self.best.objective if self.best else np.inf

    def close(self, lower: float, upper: float) -> bool:
        """Within the target, with half of it left for finishing."""
        return lower >= upper * (1 - min(self.target_gap, 1) / 2)

    @property
    def over(self) -> bool:
        return self.timed_out or self.close(self.lower, self.upper)

    def record(self, point: Point) -> None:
        if point.objective < self.upper and point.sound:
            self.best = point
        if point.fits:
            excess = (point.delays - self.instance.bounds[self.paths.owner])[point.held].max(initial=0)
            self.history.append(Round(len(self.history) + 1, point.objective, self.lower, float(excess)))
        # The number of rounds is not known beforehand.
        self._progress(0.9 * len(self.history) / (len(self.history) + 10))

    def mask(self, numbers: Ints) -> Mask:
        chosen = np.zeros(len(self.paths), dtype=bool)
        chosen[numbers] = True
        return chosen

    def paying(self, point: Point, active: Mask, offered: Ints) -> Mask:
        """Those of the `offered` paths that cost less than every active path of their demand.

        Many demands tend to want the same detour, so only those with the most to gain are let in.
        """
        costs, owner = self.paths.matrix @ point.prices, self.paths.owner
        least = np.full(len(self.instance.demands), np.inf)
        active = self.paths.padded(active)
        np.minimum.at(least, owner[active], costs[active])
        offered = offered[self.instance.rates[owner[offered]] > 0]
        gain = self.instance.rates[owner[offered]] * (least[owner[offered]] * (1 - 1e-7) - costs[offered])
        most = np.argsort(-gain, kind="stable")[: max(200, self.instance.link_count // 2)]
        return self.mask(offered[most[gain[most] > 0]])

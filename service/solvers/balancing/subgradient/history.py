"""A search's convergence, in a bounded number of rounds and of multipliers."""

import numpy as np

from service.model.plan import Round
from service.solvers.balancing.instance import Floats, IndexedProblem, Ints
from service.solvers.balancing.paths import Paths

MOST_ROUNDS, MOST_MULTIPLIERS = 400, 6
_NOTED = 256


class History:
    """Keeps the first round, the last, and every n-th between, with n doubling as the search goes on."""

    def __init__(self) -> None:
        self._kept: list[tuple[Round, Ints, Floats]] = []
        self._stride = 1

    def note(self, entry: Round, multipliers: Floats) -> None:
        if self._kept and (self._kept[-1][0].number - 1) % self._stride:
            self._kept.pop()
        if len(self._kept) == MOST_ROUNDS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        largest = np.flatnonzero(multipliers)
        largest = largest[np.argsort(-multipliers[largest], kind="stable")[:_NOTED]]
        self._kept.append((entry, largest, multipliers[largest]))

    def rounds(self, instance: IndexedProblem, paths: Paths) -> tuple[Round, ...]:
        """A multiplier that was not among a round's 256 largest reads as 0 there."""
        links = instance.problem.topology.links
        names = {
            path: (instance.demands[paths.owner[path]].id, tuple(links[k].id for k in paths.routes[path]))
            for path in self._kept[-1][1][:MOST_MULTIPLIERS].tolist()
        }
        result = []
        for entry, numbers, values in self._kept:
            known = dict(zip(numbers.tolist(), values.tolist(), strict=True))
            multipliers = tuple((*name, known.get(path, 0.0)) for path, name in names.items())
            result.append(entry._replace(multipliers=multipliers))
        return tuple(result)

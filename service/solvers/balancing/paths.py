"""A growing set of candidate paths, and what a search hands over for finishing."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from service.model.plan import Round
from service.solvers.balancing.instance import Floats, IndexedProblem, Ints, Route

Scalar = TypeVar("Scalar", bound=np.generic)


class Paths:
    """Starts with the listed paths. A path keeps its number, so arrays over paths only need `padded`."""

    def __init__(self, instance: IndexedProblem) -> None:
        self.routes: list[Route] = []
        self.owner: Ints = np.zeros(0, dtype=int)
        """Each path's demand."""
        self.matrix = csr_array((0, instance.link_count))
        """Paths × links: `rates @ matrix` gives loads, and `matrix @ delays` the paths' delays."""
        self._numbers: dict[tuple[int, Route], int] = {}
        self.add((demand, route) for demand, routes in enumerate(instance.listed) for route in routes)

    def __len__(self) -> int:
        return len(self.routes)

    def add(self, found: Iterable[tuple[int, Route]]) -> Ints:
        """Take pairs of a demand and a path, new or known, and return their numbers."""
        numbers, owners, known = [], [], len(self)
        for key in found:
            number = self._numbers.setdefault(key, len(self.routes))
            if number == len(self.routes):
                owners.append(key[0])
                self.routes.append(key[1])
            numbers.append(number)
        if owners:
            starts = np.cumsum([0, *map(len, self.routes[known:])])
            links = np.fromiter(chain.from_iterable(self.routes[known:]), dtype=int, count=starts[-1])
            rows = csr_array((np.ones(len(links)), links, starts), shape=(len(owners), self.matrix.shape[1]))
            self.matrix = vstack([self.matrix, rows], format="csr")
            self.owner = np.concatenate([self.owner, owners])
        return np.array(numbers, dtype=int)

    def padded(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """With a zero for each path added since."""
        return np.concatenate([values, np.zeros(len(self) - len(values), dtype=values.dtype)])

    def least(self, values: Floats) -> Ints:
        """For each demand that has a path, in order, the number of its path of least value."""
        lowest = np.full(self.owner.max(initial=-1) + 1, np.inf)
        np.minimum.at(lowest, self.owner, values)
        ties = np.flatnonzero(values == lowest[self.owner])
        first = np.full(len(lowest), len(self))
        np.minimum.at(first, self.owner[ties], ties)
        return first[first < len(self)]


@dataclass(frozen=True, slots=True)
class ProposedSplits:
    """A search's answer, in fractions of a bit/s and not yet checked."""

    paths: Paths
    rates: Floats
    multipliers: Floats
    lower_bound: float
    """Proved over every path that the demands may take."""
    history: tuple[Round, ...] = ()
    timed_out: bool = False


class NoSplits(Exception):
    """A search found no sound splits. `proven` says that none exist."""

    def __init__(self, proven: bool = False) -> None:
        super().__init__(proven)
        self.proven = proven

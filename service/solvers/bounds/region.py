"""A traffic set, as the searches see it: asked for a direction, it says how far it reaches."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from service.model.traffic import Floats, Pair, Part
from service.solvers import allowance
from service.solvers.bounds.certificate import solver_failed
from service.solvers.bounds.conic import ConeProgram
from service.solvers.bounds.lp import Infeasible, LinearProgram
from service.solvers.bounds.system import System, power_of_two


def row_key(matrix: Any, row: int) -> bytes:
    """Equal for two rows of CSR matrices that carry the same shares of the same pairs."""
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    columns = matrix.indices[span].astype(np.int64)
    order = np.argsort(columns, kind="stable")
    return hashlib.blake2b(columns[order].tobytes() + matrix.data[span][order].tobytes()).digest()[:16]


class Region:
    """One LP serves every path, bandwidth and failure. Raises `Infeasible` if the set is empty."""

    def __init__(self, parts: Sequence[Part], pairs: Sequence[Pair]) -> None:
        self.system = system = System(parts, pairs)
        self.curved = bool(system.cones)
        if (system.lower > system.upper).any():
            raise Infeasible
        self._program = LinearProgram(system.lower, system.upper, primal=True)
        self._program.add_rows(system.rows.matrix, system.rows.limits)
        self._program.maximize(np.zeros(len(pairs)))
        if self.curved:
            self._cones = ConeProgram(system)
            self._cones.support(np.zeros(len(pairs)))
        self._cone_rows = [
            {row_key(cone.matrix, row): row for row in range(len(cone.centre))} for cone in system.cones
        ]
        self._peaks: dict[tuple[bytes, bool], float] = {}

    def support(self, weights: Floats, *, rough: bool = False) -> tuple[float, Floats]:
        """A proven ceiling on weights · t, and a matrix that reaches it within the solver's tolerance.

        With `rough`, a box of tangents stands in for each ellipsoid, so the matrix may lie outside the set.
        Raises `Unlimited`, in that case and for a polytope.
        """
        allowance.check()
        system, scale = self.system, float(power_of_two(abs(weights).max()))
        weights = weights / scale
        try:
            if self.curved and not rough:
                ceiling, rates = self._cones.support(weights)
            else:
                rates, multipliers = self._program.maximize(weights)
                ceiling = system.rows.certify(weights, multipliers, system.lower, system.ceiling)
        except Infeasible:
            raise solver_failed("the traffic set is within rounding of empty") from None
        if not np.isfinite(ceiling):
            raise solver_failed("the solver's multipliers are not finite")
        return ceiling * scale, np.clip(rates, system.lower, system.ceiling)

    def peak(self, key: bytes, shares: Floats, *, rough: bool) -> float:
        """A ceiling on one link's load, remembered under its `row_key`."""
        if (key, rough) not in self._peaks:
            self._peaks[key, rough] = max(self.support(shares, rough=rough)[0], 0) if shares.any() else 0.0
        return self._peaks[key, rough]

    def marginals(self, keys: Sequence[bytes]) -> list[tuple[Floats, Floats]]:
        """The centre and axes, on these links alone, of each ellipsoid that describes all their loads."""
        found = []
        for cone, rows in zip(self.system.cones, self._cone_rows, strict=True):
            if all(key in rows for key in keys):
                chosen = [rows[key] for key in keys]
                found.append((cone.centre[chosen], cone.axes[chosen]))
        return found

"""One HiGHS model, solved again from its last basis for each new objective."""

from typing import Any

import numpy as np

from service.model.traffic import Floats
from service.solvers.bounds.certificate import solver_failed

_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_DUAL, _PRIMAL = 1, 4


class Infeasible(Exception):
    """No point meets the constraints."""


class Unlimited(Exception):
    """The objective grows without end along `ray`."""

    def __init__(self, ray: Floats) -> None:
        self.ray = ray


class LinearProgram:
    """Choose `primal` if only the objective changes between solves: the last basis then stays feasible."""

    def __init__(self, lower: Floats, upper: Floats, *, primal: bool) -> None:
        import highspy

        self._status = highspy.HighsModelStatus
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._strategy = _PRIMAL if primal else _DUAL
        for name, value in (_OPTIONS | {"simplex_strategy": self._strategy}).items():
            self._highs.setOptionValue(name, value)
        self._columns = np.arange(len(lower), dtype=np.int32)
        self._highs.addVars(len(lower), lower, upper)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def add_rows(self, matrix: Any, limits: Floats) -> None:
        """matrix · x ≤ limits, for a CSR matrix."""
        floors = np.full(len(limits), -np.inf)
        self._highs.addRows(
            len(limits), floors, limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def add_row(self, weights: Floats, limit: float) -> None:
        self._highs.addRow(-np.inf, limit, len(weights), self._columns, weights)

    def set_box(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def maximize(self, weights: Floats) -> tuple[Floats, Floats]:
        """A best point and the rows' multipliers, both only as good as the solver's tolerances."""
        highs, kinds = self._highs, self._status
        highs.changeColsCost(len(weights), self._columns, weights)
        highs.run()
        if highs.getModelStatus() not in (kinds.kOptimal, kinds.kUnbounded):
            highs.clearSolver()  # a second opinion: the other simplex method, from nothing
            highs.setOptionValue("simplex_strategy", _DUAL + _PRIMAL - self._strategy)
            highs.run()
            highs.setOptionValue("simplex_strategy", self._strategy)
        status = highs.getModelStatus()
        if status == kinds.kInfeasible:
            raise Infeasible
        if status == kinds.kUnbounded:
            _, found, ray = highs.getPrimalRay()
            raise Unlimited(np.array(ray) if found else np.zeros(len(weights)))
        if status != kinds.kOptimal:
            raise solver_failed(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
        solution = highs.getSolution()
        return np.fromiter(solution.col_value, float, len(weights)), np.array(solution.row_dual)

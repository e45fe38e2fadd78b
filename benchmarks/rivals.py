"""One request as the papers' MI-SOCP, timed in CPLEX and in SCIP. Both get the same matrices."""

from math import inf
from time import perf_counter
from typing import NamedTuple

import cplex

from service.model.flow import FlowRequest
from service.model.snapshot import Snapshot
from service.solvers.routing.misocp.formulation import formulate
from service.solvers.routing.misocp.instance import Admission, Instance
from service.solvers.routing.misocp.program import Program
from service.solvers.routing.misocp.scip import Scip
from service.solvers.routing.task import RoutingTask

TIME_LIMIT = 2.0
"""Far above the medians, which it therefore leaves alone."""


class Solved(NamedTuple):
    seconds: float
    cost: float
    """The solver's own figure, and infinite if it found nothing."""


def papers_program(snapshot: Snapshot, request: FlowRequest, narrowed: bool = False) -> Program:
    """Over every link with room for the flow; or, `narrowed`, after our shortest-path preprocessing."""
    task = RoutingTask(snapshot, request, inf)
    instance = Instance.of(task, task.query)
    if narrowed:
        instance = instance.narrowed()
    return formulate(instance, Admission.of(snapshot, instance), "min_cost")


def in_scip(program: Program) -> Solved:
    scip = Scip(program, perf_counter() + TIME_LIMIT, settings={"lp/threads": 1})
    answer = scip.solve()
    return Solved(scip.solve_time, answer.value)


def in_cplex(program: Program) -> Solved | None:
    """None if the model is too large for the size-limited edition."""
    with cplex.Cplex() as model:
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(None)
        model.parameters.threads.set(1)
        model.parameters.timelimit.set(TIME_LIMIT)
        _load(model, program)
        started = perf_counter()
        try:
            model.solve()
        except cplex.exceptions.CplexSolverError as error:
            if error.args[2] == cplex.exceptions.error_codes.CPXERR_RESTRICTED_VERSION:
                return None
            raise
        seconds = perf_counter() - started
        found = model.solution.is_primal_feasible()
        return Solved(seconds, model.solution.get_objective_value() * program.scale if found else inf)


def _load(model: cplex.Cplex, program: Program) -> None:
    model.variables.add(obj=program.costs.tolist(), lb=program.lower.tolist(), ub=program.upper.tolist())
    model.variables.set_types([(column, "B") for column in program.binaries.tolist()])
    rows = len(program.limits)
    model.linear_constraints.add(
        lin_expr=[program.row(index) for index in range(rows)],
        senses="E" * program.equalities + "L" * (rows - program.equalities),
        rhs=program.limits.tolist(),
    )
    for x, s, r in program.cones.tolist():
        model.quadratic_constraints.add(quad_expr=cplex.SparseTriple([x, s], [x, r], [1.0, -1.0]))

"""The part of a rebalance that runs in a solver process."""

import time
from typing import NamedTuple

from service import worker
from service.model.demand import Options, Problem
from service.model.plan import Splits
from service.operations.rebalancing.documents import Json, plan_document
from service.operations.rebalancing.in_force import assess


class Computed(NamedTuple):
    splits: Splits
    summary: Json
    details: Json


def compute_plan(problem: Problem, options: Options, in_force: Splits, in_force_id: str | None) -> Computed:
    before = assess(problem, in_force)
    started = time.perf_counter()
    plan = worker.rebalance(problem, options, worker.report_progress)
    solve_ms = (time.perf_counter() - started) * 1000
    summary, details = plan_document(problem, plan, before, in_force_id)
    return Computed(plan.splits, {**summary, "solve_ms": solve_ms}, details)

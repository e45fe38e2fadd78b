"""The one door to computation: the functions and types in `__all__`, and never a solver's module.

Short solves run on the thread of the operation that asks, which is never the event loop's; the compiled
search releases the GIL. No route leaves here unchecked. A request's `Allowance` limits them. Long
computations belong to jobs, which send them to an `Executor`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from threading import Semaphore
from typing import Any

from service.executor import DaskCluster, Executor, ProcessPool, Task, default_slots, report_progress
from service.model.network import Topology
from service.simulation.experiment import Experiment, Result, run_experiment
from service.solvers.allowance import BRIEF, Allowance, CallerLeft, share_time
from service.solvers.allowance import current as current_allowance
from service.solvers.allowance import under as under_allowance
from service.solvers.balancing import rebalance
from service.solvers.bounds import bound, bound_table, check_set
from service.solvers.budgets import Budgets, check_tunable, class_links, classes_of, propose_budgets
from service.solvers.budgets import Goal as BudgetGoal
from service.solvers.interdomain import AnnouncedDelays, Border, BorderLink, Chain, ChainSearch
from service.solvers.repair import Planner, Searches, Stale, still_best
from service.solvers.routing import find_route, try_route, warm_up
from service.solvers.traffic import (
    Backtest,
    Calibration,
    PairBacktest,
    TunnelsToTest,
    backtest,
    build_set,
    calibrate,
    synthetic_trace,
    with_margin,
)
from service.solvers.traffic.gaps import complete as fill_gaps

__all__ = [
    "BRIEF",
    "Allowance",
    "AnnouncedDelays",
    "Backtest",
    "Border",
    "BorderLink",
    "BudgetGoal",
    "Budgets",
    "Calibration",
    "CallerLeft",
    "Chain",
    "ChainSearch",
    "Executor",
    "PairBacktest",
    "Planner",
    "Searches",
    "Stale",
    "Task",
    "TunnelsToTest",
    "backtest",
    "bound",
    "bound_table",
    "build_set",
    "calibrate",
    "check_set",
    "check_tunable",
    "class_links",
    "classes_of",
    "current_allowance",
    "fill_gaps",
    "find_route",
    "open_executor",
    "propose_budgets",
    "rebalance",
    "report_progress",
    "search_slots",
    "share_time",
    "simulate",
    "still_best",
    "synthetic_trace",
    "try_route",
    "under_allowance",
    "warm_up",
    "with_margin",
]

_LONGEST_SIMULATION = 7 * 86_400  # seconds, for one run


def open_executor(processes: int | None, dask_address: str | None = None) -> Executor:
    """Where this server's jobs compute. Nothing is started until one does."""
    if dask_address:
        return DaskCluster(dask_address, processes)
    return ProcessPool(processes or default_slots())


def search_slots(most: int | None) -> Semaphore:
    """What the allowances of this server's requests share."""
    return Semaphore(most or default_slots())


def simulate(
    topology: Topology,
    experiment: Experiment,
    jobs: int,
    advance: Callable[[], None],
    dask_address: str | None = None,
) -> list[Result]:
    """Run a blocking experiment in `jobs` processes or on a cluster, and call `advance` after each run."""
    if not dask_address:
        return run_experiment(topology, experiment, jobs, advance)
    with closing(DaskCluster(dask_address)) as cluster:
        return run_experiment(topology, experiment, advance=advance, spread=partial(_map, cluster))


def _map(executor: Executor, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    tasks = [executor.submit(partial(function, item), _LONGEST_SIMULATION, lambda _: None) for item in items]
    return (task.future.result() for task in tasks)

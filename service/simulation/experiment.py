"""Scenarios side by side on one network. Within a replica, all of them see the same arrivals."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import islice, product
from multiprocessing import get_context
from statistics import fmean, stdev
from typing import NamedTuple

from service.model.network import Topology
from service.simulation.network import papers_network
from service.simulation.replica import Replica, Scenario, run_replica
from service.simulation.workload import Arrival, Traffic, arrivals


class Estimate(NamedTuple):
    mean: float | None
    margin: float | None
    """Half the width of the 95% Student interval. It takes two replicas."""


def estimate(samples: Iterable[float | None]) -> Estimate:
    """A replica that measured nothing, given as None, is left out."""
    from scipy.special import stdtrit

    values = [sample for sample in samples if sample is not None]
    if len(values) < 2:
        return Estimate(values[0] if values else None, None)
    student = float(stdtrit(len(values) - 1, 0.975))
    return Estimate(fmean(values), student * stdev(values) / math.sqrt(len(values)))


_Job = tuple[int, Scenario]
"""A replica's number, and what to run on its arrivals."""


@dataclass(frozen=True, slots=True)
class Experiment:
    scenarios: tuple[Scenario, ...]
    traffic: Traffic = field(default_factory=Traffic)
    requests: int = 1000
    """Counted in each replica, after its warm-up."""
    replicas: int = 5
    seed: int = 1
    keep_capacities: bool = False


class Result(NamedTuple):
    """The fields of `Replica`, over all replicas."""

    scenario: Scenario
    blocking: Estimate
    unequal: Estimate
    overprovisioning: Estimate
    solve_time: Estimate
    timeouts: int


def run_experiment(
    topology: Topology,
    experiment: Experiment,
    jobs: int = 1,
    advance: Callable[[], None] = lambda: None,
    spread: Callable[[Callable[[_Job], Replica], list[_Job]], Iterator[Replica]] | None = None,
) -> list[Result]:
    """One result a scenario, whatever the number of processes. `advance` is called after each run.

    `spread` is a `map` that computes elsewhere, in place of the processes.
    """
    network = topology if experiment.keep_capacities else papers_network(topology)
    work = list(product(range(experiment.replicas), experiment.scenarios))
    runs: list[Replica] = []
    runner = _Runner(network, experiment)
    for run in spread(runner.run, work) if spread else _run_all(runner, work, jobs):
        runs.append(run)
        advance()
    step = len(experiment.scenarios)
    return [_sum_up(scenario, runs[index::step]) for index, scenario in enumerate(experiment.scenarios)]


def _sum_up(scenario: Scenario, runs: list[Replica]) -> Result:
    return Result(
        scenario,
        estimate(run.blocking for run in runs),
        estimate(run.unequal for run in runs),
        estimate(run.overprovisioning for run in runs),
        estimate(run.solve_time for run in runs),
        sum(run.timeouts for run in runs),
    )


class _Runner:
    """Keeps the arrivals of the replica that it ran last."""

    def __init__(self, network: Topology, experiment: Experiment) -> None:
        self._network, self._experiment = network, experiment
        self._replica: int | None = None
        self._stream: list[Arrival] = []

    def run(self, job: _Job) -> Replica:
        (replica, scenario), experiment = job, self._experiment
        if replica != self._replica:
            length = experiment.requests + max(each.warm_up for each in experiment.scenarios)
            stream = arrivals(self._network, experiment.traffic, f"{experiment.seed}/{replica}")
            self._replica, self._stream = replica, list(islice(stream, length))
            gc.collect()  # now, and not within a solve that is being timed
        return run_replica(self._network, self._stream, scenario, experiment.requests)


_runner: _Runner
"""In a process of the pool: its own copy."""


def _adopt(runner: _Runner) -> None:
    global _runner
    _runner = runner


def _run_in_pool(job: _Job) -> Replica:
    return _runner.run(job)


def _run_all(runner: _Runner, work: list[_Job], jobs: int) -> Iterator[Replica]:
    if jobs == 1:
        yield from map(runner.run, work)
        return
    # A fork would copy the locks of the caller's threads, such as a progress bar's.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _adopt, (runner,))
    try:
        yield from pool.map(_run_in_pool, work)
    finally:
        pool.shutdown(cancel_futures=True)

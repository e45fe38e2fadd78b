"""Blocking under the default slack policy and under the papers' ε, on networks that it was not tuned on."""

import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path
from random import Random
from statistics import fmean, stdev
from unittest.mock import patch

from benchmarks.networks import log_uniform
from service.formats.topology.papers import read_as_papers
from service.formats.wire import parse_topology
from service.model.flow import Flow, FlowRequest, Route
from service.model.network import Topology
from service.model.schedulers import SchedulerName
from service.simulation import replica
from service.simulation.network import papers_network
from service.simulation.replica import Replica, Scenario, run_replica
from service.simulation.workload import Arrival, Traffic, arrivals
from service.solvers.routing import warm_up
from service.solvers.routing.slack import PAPERS_SLACK

TUNED_ON = ("Abilene", "AttMpls", "Belnet2009", "Geant2010")
HELD_OUT = ("Bellcanada", "DeutscheTelekom", "Ibm", "Iris", "Sago", "Tw")
SCHEDULERS: tuple[SchedulerName, ...] = ("scfq", "drr")
SLACKS = {"slack 0": 0.0, "papers' ε": PAPERS_SLACK, "policy": None, "unprotected": 0.0}

Streams = Sequence[tuple[Topology, list[Arrival]]]
"""One replica: each network, with the requests that it is offered."""


def zoo_network(folder: Path, name: str) -> Topology:
    topology, _ = read_as_papers((folder / f"{name}.graphml").read_bytes(), 10**9)
    return papers_network(parse_topology(topology))


def small_flows(network: Topology, seed: int) -> Iterator[Arrival]:
    """1 to 50 Mbit/s, with a deadline 10 to 50 ms above the least possible delay."""
    rng = Random(seed)
    for arrival in arrivals(network, Traffic(mean_rate=10**6, beta=0), f"small {seed}"):
        rate, deadline = int(log_uniform(rng, 1e6, 5e7)), arrival.request.deadline + rng.uniform(0.01, 0.05)
        yield arrival._replace(request=replace(arrival.request, rate=rate, deadline=deadline))


def at_most_10g(network: Topology) -> Topology:
    links = [replace(link, capacity=min(link.capacity, 10**10)) for link in network.listed_links]
    return Topology(network.nodes, links)


def unprotected(name: str, request: FlowRequest, route: Route) -> Flow:
    """A flow whose deadline is forgotten once it is admitted, so that admission control refuses nobody."""
    return Flow(name, replace(request, deadline=1e6), route)


def measure(replicas: Sequence[Streams], scenario: Scenario, requests: int, rule: str) -> list[list[Replica]]:
    with patch.object(replica, "Flow", unprotected) if rule == "unprotected" else nullcontext():
        scenario = replace(scenario, slack=SLACKS[rule])
        return [[run_replica(*stream, scenario, requests) for stream in streams] for streams in replicas]


def compare(replicas: Sequence[Streams], loads: Sequence[int], requests: int) -> None:
    print("scheduler erlangs  rule         blocking ± s.e.  of ε's  reserved/rate  solve µs")
    for scheduler in SCHEDULERS:
        for load in loads:
            scenario = Scenario(scheduler=scheduler, load=load)
            results = {rule: measure(replicas, scenario, requests, rule) for rule in SLACKS}
            blocking = {
                rule: [fmean(run.blocking for run in runs) for runs in result]
                for rule, result in results.items()
            }
            papers = fmean(blocking["papers' ε"])
            for rule, result in results.items():
                runs = [run for runs in result for run in runs]
                mean, error = fmean(blocking[rule]), stdev(blocking[rule]) / len(replicas) ** 0.5
                print(
                    f"{scheduler:9} {load:7}  {rule:12} {mean:8.2%} {error:6.2%}"
                    f" {mean / papers if papers else float('nan'):7.2f}"
                    f" {fmean(run.overprovisioning for run in runs if run.overprovisioning):14.2f}"
                    f" {fmean(run.solve_time for run in runs) * 1e6:9.0f}"
                )


def run(quick: bool, names: Sequence[str] = HELD_OUT) -> None:
    data = os.environ.get("PATHBOUND_TEST_DATA")
    if not data:
        print("skipped: set PATHBOUND_TEST_DATA to a folder that has the Topology Zoo in zoo/")
        return
    warm_up()
    networks = [zoo_network(Path(data, "zoo"), name) for name in names]
    seeds, requests = (range(2), 100) if quick else (range(3), 500)

    print(f"The papers' workload on {', '.join(names)} (target: at most 0.5 of ε's, at 1 and 10 erlangs)")
    length = Scenario(load=100).warm_up + requests
    replicas = [
        [(network, list(islice(arrivals(network, Traffic(), seed), length))) for network in networks]
        for seed in seeds
    ]
    compare(replicas, (1, 10) if quick else (1, 10, 100), requests)

    print(f"\nSmall flows on {', '.join(names[:2])}, with links of 1 and 10 Gbit/s")
    networks = [at_most_10g(network) for network in networks[:2]]
    replicas = [
        [(network, list(islice(small_flows(network, seed), length))) for network in networks]
        for seed in seeds
    ]
    compare(replicas, (100,), requests)


if __name__ == "__main__":
    run(quick=False)

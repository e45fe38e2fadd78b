"""The search against CPLEX and SCIP, on the papers' workload.

Each of the papers' ten networks runs their simulation on `wfq` at 10 erlangs, in process and, request for
request, on a live server. After the warm-up it runs in rounds. In a round the search serves 15 arrivals in
process, the server serves the same ones, and then the rivals solve the last four that were admitted, on the
snapshots that those found. Refused requests are not compared. Every solver runs on one thread.

    ours     `Route.solve_time`: validation, search and checker. It is the one and only call for that
             request, straight after the simulation's earlier ones, so the processor's caches are warm.
    cold     The same call, repeated straight after SCIP has filled the caches with its own data.
    HTTP     `solve_ms` in the server's answer to `POST .../flows`, with one client.
    CPLEX    The solve call alone, on the papers' perspective formulation, scaled, at default settings.
    SCIP     Its own solving time, on the same matrices, at default settings.
    CPLEX+   CPLEX after our shortest-path preprocessing, which is not timed and is not in the papers.

Building and loading the rivals' models is not timed, and each gets at most 2 s for a request. A ratio
is the geometric mean, over the networks, of the ratio of two medians. A cost disagrees if it is off ours by
more than twice CPLEX's default gap of 10⁻⁴.
"""

import math
import os
import sys
import tempfile
from collections import Counter, defaultdict
from importlib.util import find_spec
from itertools import islice, tee
from pathlib import Path
from statistics import geometric_mean, median

import httpx

import api_schemas as wire
from api_schemas.client import Client
from api_schemas.client.errors import ProblemError
from benchmarks.slack import HELD_OUT, TUNED_ON, zoo_network
from service.api.topology import convert
from service.model.delay import cost
from service.simulation.replica import Scenario, decisions
from service.simulation.workload import Traffic, arrivals
from service.solvers.routing import find_route, warm_up
from tests.support.databases import empty_database
from tests.support.server import live_server

NETWORKS = sorted(TUNED_ON + HELD_OUT)
SCENARIO = Scenario("exact", "wfq", slack=0, load=10)
ARRIVALS_A_ROUND, COMPARED_A_ROUND = 15, 4
SAME_COST = 2e-4
COLUMNS = ("ours", "cold", "HTTP", "CPLEX", "SCIP", "CPLEX+")
RATIOS = [
    ("CPLEX", "ours", 1000),
    ("SCIP", "ours", 2000),
    ("CPLEX", "HTTP", 300),
    ("CPLEX", "cold", None),
    ("SCIP", "cold", None),
    ("CPLEX+", "ours", None),
]


class Mirror:
    """The simulation's flows on the server, which come and go as they do in process."""

    def __init__(self, client, name, network):
        self._client, self._name, self._departures = client, name, {}
        client.networks.put(name, convert.topology(network))

    def serve(self, arrival):
        """The reserved flow, or None if it was refused."""
        now, request = arrival.time / SCENARIO.load, arrival.request
        for flow_id in [flow_id for flow_id, leaves in self._departures.items() if leaves <= now]:
            self._client.flows.delete(self._name, flow_id)
            del self._departures[flow_id]
        body = wire.FlowRequest(
            source=request.source,
            destination=request.destination,
            rate_bps=request.rate,
            burst_bytes=request.burst // 8,
            deadline_ms=request.deadline * 1e3,
            slack=SCENARIO.slack,
        )
        try:
            flow = self._client.flows.reserve(self._name, body)
        except ProblemError as error:
            if error.problem.status != 409:
                raise
            return None
        self._departures[flow.id] = now + arrival.holding_time
        return flow


def _samples(client, name, network, rounds):
    """Yield each request to compare, as its decision in process and its flow on the server."""
    for_search, for_server = tee(arrivals(network, Traffic(), seed=1))
    simulation, mirror = decisions(network, for_search, SCENARIO), Mirror(client, name, network)
    for count in [SCENARIO.warm_up + ARRIVALS_A_ROUND] + [ARRIVALS_A_ROUND] * (rounds - 1):
        batch = list(islice(for_server, count))  # drawn first, so that no other search runs between ours
        decided = list(islice(simulation, count))
        served = [mirror.serve(arrival) for arrival in batch]
        admitted = [pair for pair in zip(decided, served, strict=True) if pair[0].route]
        yield from admitted[-COMPARED_A_ROUND:]


def _measure(samples, disagreements):
    """Each column's times, in seconds."""
    from benchmarks.rivals import Solved, in_cplex, in_scip, papers_program

    times = defaultdict(list)
    for (snapshot, request, route, _), flow in samples:
        program = papers_program(snapshot, request)
        results = {
            "HTTP": Solved(flow.solve_ms / 1e3, flow.cost) if flow else Solved(None, math.inf),
            "CPLEX": in_cplex(program),
            "CPLEX+": in_cplex(papers_program(snapshot, request, narrowed=True)),
            "SCIP": in_scip(program),
        }
        times["cold"].append(find_route(snapshot, request, SCENARIO.time_budget).solve_time)
        times["ours"].append(route.solve_time)
        ours = cost(snapshot.topology, route.allocation)
        for column, solved in results.items():
            if solved and solved.seconds is not None:
                times[column].append(solved.seconds)
            if solved and not math.isclose(solved.cost, ours, rel_tol=SAME_COST):
                disagreements[column, "dearer or none" if solved.cost > ours else "cheaper"] += 1
    return times


def _summarise(medians, compared, disagreements):
    print()
    for rival, ours, target in RATIOS:
        ratios = [row[rival] / row[ours] for row in medians.values() if rival in row and ours in row]
        if ratios:
            ratio = geometric_mean(ratios)
            verdict = f"  target {target:,}×: {'met' if ratio >= target else 'MISSED'}" if target else ""
            print(f"{f'{rival} / {ours}':<16}{ratio:>8,.0f}× on {len(ratios)} networks{verdict}")
    too_large = [name for name, row in medians.items() if "CPLEX" not in row]
    print(f"Too large for the size-limited CPLEX: {', '.join(too_large) or 'none'}")
    counts = ", ".join(f"{column} {how}: {count}" for (column, how), count in sorted(disagreements.items()))
    print(f"Costs that disagree with ours, in {compared} requests: {counts or 'none'}")


def run(quick: bool) -> None:
    data = os.environ.get("PATHBOUND_TEST_DATA")
    if not data or not find_spec("cplex"):
        print("Skipped: install pathbound[bench], and set PATHBOUND_TEST_DATA to a folder that holds zoo/.")
        return
    warm_up()
    medians, disagreements, compared = {}, Counter(), 0
    with (
        tempfile.TemporaryDirectory() as folder,
        empty_database("sqlite", Path(folder)) as database,
        live_server(database) as url,
        Client(url, transport=httpx.HTTPTransport()) as client,  # its own transport, so that no proxy is used
    ):
        print(f"{'Median ms':<16}{'links':>6}{'requests':>9}" + "".join(f"{name:>9}" for name in COLUMNS))
        for name in NETWORKS:
            network = zoo_network(Path(data) / "zoo", name)
            times = _measure(_samples(client, name, network, rounds=1 if quick else 5), disagreements)
            row = medians[name] = {column: median(seconds) for column, seconds in times.items()}
            compared += len(times["ours"])
            cells = "".join(f"{row[c] * 1e3:>9.3f}" if c in row else f"{'-':>9}" for c in COLUMNS)
            print(f"{name:<16}{len(network.links):>6}{len(times['ours']):>9}{cells}", flush=True)
    _summarise(medians, compared, disagreements)


if __name__ == "__main__":
    run(quick="--quick" in sys.argv[1:])

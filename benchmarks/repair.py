"""The repair of a link that carries 1,000 flows, against the 1,000 admissions of those flows.

The network is germany50 (`wfq`, 400 Gbit/s). Requests of 1 to 10 Mbit/s, with bursts of 3 to 100 packets and
deadlines of 10 to 30 ms, are drawn between random nodes, and those whose best path crosses the busiest link
are kept. In each round a new network admits them one by one, and then that link goes down. Both sides call
the operations in this process, and include their durable commits. Every flow must have been on the link,
must be rerouted, and must pass the audit. The figure is the median of the rounds' ratios.
"""

import random
from collections import defaultdict
from contextlib import closing
from statistics import median
from time import perf_counter

from benchmarks.backends import on_each_database
from service import worker
from service.formats.topohub import load_topohub
from service.formats.wire import parse_topology
from service.model.flow import FlowRequest
from service.model.ledger import Ledger
from service.model.topology_edits import Patch
from service.operations.flows.audit import audit_network
from service.operations.flows.reservations import admit
from service.operations.topology.changes import edit_topology, replace_topology
from service.operations.transaction.state import Networks
from service.store.db.database import Database

FLOWS = 1000
BUDGET = 1.0


def crossing_one_link(topology, rng):
    """The first link to be chosen by `FLOWS` random requests, with those requests."""
    snapshot, by_link = Ledger(topology).snapshot(), defaultdict(list)
    while True:
        source, destination = rng.sample(topology.nodes, 2)
        rate, burst = rng.randint(10**6, 10**7), 12_000 * rng.randint(3, 100)
        request = FlowRequest(source.id, destination.id, rate, burst, rng.uniform(0.01, 0.03))
        for link in worker.find_route(snapshot, request, BUDGET).allocation.links:
            by_link[link].append(request)
            if len(by_link[link]) == FLOWS:
                return link, by_link[link]


def one_round(network, topology, link, requests):
    replace_topology(network, topology, BUDGET)
    started = perf_counter()
    for number, request in enumerate(requests):
        admit(network, f"flow-{number}", request, BUDGET)
    admitted = perf_counter()
    outcome = edit_topology(network, lambda edit: edit.patch_link(link, Patch({"status": "down"})), BUDGET)
    repaired = perf_counter()
    rerouted = sum(move.kind == "flow_rerouted" for _, move in outcome.moves)
    if (violations := audit_network(network).violations) or rerouted != FLOWS:
        raise RuntimeError(f"{rerouted} flows were rerouted, with {len(violations)} violations")
    return admitted - started, repaired - admitted


def run(quick: bool) -> None:
    worker.warm_up()
    topology = parse_topology(load_topohub("sndlib/germany50", 400 * 10**9))
    link, requests = crossing_one_link(topology, random.Random(1))

    def compare(backend, url):
        with closing(Database(url)) as database:
            networks = Networks(database)
            times = [one_round(networks[f"n{n}"], topology, link, requests) for n in range(1 if quick else 5)]
        ratios = [repair / admissions for admissions, repair in times]
        admissions, repair = map(median, zip(*times, strict=True))
        print(
            f"{backend}: the repair takes {repair:.2f} s against {admissions:.2f} s of admissions,"
            f" {median(ratios):.2f}× (target: at most 1×);"
            f" rounds from {min(ratios):.2f}× to {max(ratios):.2f}×"
        )

    on_each_database(compare)


if __name__ == "__main__":
    run(quick=False)

"""The time of one admission with 100,000 flows in place, against that with 1,000.

Two copies of a network share a database, and are filled in bulk. Each request is then admitted to both, in
alternating order, by the operation behind `POST /flows`: search, check and durable commit, without HTTP.
The admitted flows stay, since a teardown would leave a spare queue for the next newcomer. So the small
network grows by up to 30%. The figures are the ratios of the median times and of the mean times.

The network is germany50 with 400 Gbit/s links, once all `wfq` and once half `scfq`, half `drr`. Flows join
random nodes at 1 to 2 Mbit/s, and those in place take shortest paths. Deadlines are loose, so nothing is
refused. On `scfq` and `drr` a newcomer that finds no spare queue, or is a link's slowest flow, delays every
flow of that link, and each is checked. That is rare, so only the mean shows it.
The first read of each large network, which loads it from the database, is timed too.
"""

import random
from contextlib import closing
from dataclasses import replace
from itertools import cycle, pairwise
from statistics import mean, median
from time import perf_counter

import networkx

from benchmarks.backends import on_each_database
from service import worker
from service.formats.topohub import load_topohub
from service.formats.wire import parse_topology
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.network import Topology
from service.operations.flows.reservations import admit
from service.operations.transaction.state import Networks
from service.store.db.database import Database
from service.store.events.kinds import FlowAdmitted, TopologyReplaced

FEW, MANY = 1_000, 100_000
BATCH = 10_000


def backbone(schedulers):
    plain = parse_topology(load_topohub("sndlib/germany50", 400 * 10**9))
    links = zip(plain.listed_links, cycle(schedulers))
    return Topology(plain.nodes, [replace(link, scheduler=scheduler) for link, scheduler in links])


def random_request(topology, rng):
    source, destination = rng.sample(topology.nodes, 2)
    return FlowRequest(source.id, destination.id, rng.randint(10**6, 2 * 10**6), 36_000, 0.5)


def fill(database, name, topology, flows, rng):
    graph = networkx.DiGraph((link.source, link.target, {"id": link.id}) for link in topology.links)
    paths = {
        (source, destination): tuple(graph.edges[hop]["id"] for hop in pairwise(nodes))
        for source, reached in networkx.all_pairs_shortest_path(graph)
        for destination, nodes in reached.items()
    }
    events = [TopologyReplaced(topology)]
    for number in range(flows):
        request = random_request(topology, rng)
        links = paths[request.source, request.destination]
        route = Route(Allocation(links, (request.rate,) * len(links)), True, 0.0, 0.0)
        events.append(FlowAdmitted(Flow(f"{number:032x}", request, route)))
    for first in range(0, len(events), BATCH):
        with database.write() as writer:
            writer.append(writer.lock(name, create=True), events[first : first + BATCH])
            writer.commit()


def time_admission(network, request):
    started = perf_counter()
    placement = admit(network, None, request, 1.0)
    return perf_counter() - started, placement


def compare(backend, url, schedulers, requests):
    rng, topology, label = random.Random(1), backbone(schedulers), "/".join(schedulers)
    with closing(Database(url)) as database:
        networks = {size: Networks(database)[f"{label} {size}"] for size in (FEW, MANY)}
        for size, network in networks.items():
            fill(database, network.name, topology, size, rng)
        networks[FEW].current()
        started = perf_counter()
        load = networks[MANY].current().snapshot.load
        loading = perf_counter() - started
        times, met = {FEW: [], MANY: []}, []
        for turn in range(requests):
            request = random_request(topology, rng)
            for size in (FEW, MANY) if turn % 2 else (MANY, FEW):
                elapsed, placement = time_admission(networks[size], request)
                times[size].append(elapsed)
                if size == MANY:
                    links = placement.route.allocation.links
                    met.append(load["flows"][[topology.link_index[link] for link in links]].sum())
    print(f"{backend}, {label}:")
    for average in (median, mean):
        few, many = average(times[FEW]), average(times[MANY])
        print(
            f"  {average.__name__} {many * 1e3:.3g} ms with {MANY:,} flows against {few * 1e3:.3g} ms"
            f" with {FEW:,}, {many / few:.2f}× (target: at most 2×)"
        )
    print(f"  a path's links hold {mean(met):,.0f} reservations; the first read took {loading:.1f} s")


def run(quick: bool) -> None:
    def measure(backend, url):
        # Checking neighbours needs no query, so one database is enough to show what it costs.
        for schedulers in [("wfq",), ("scfq", "drr")] if backend == "sqlite" else [("wfq",)]:
            compare(backend, url, schedulers, 100 if quick else 300)

    worker.warm_up()
    on_each_database(measure)


if __name__ == "__main__":
    run(quick=False)

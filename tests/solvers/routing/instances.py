"""Seeded random networks, with earlier flows in place, and requests that they can barely meet."""

import math
import random
from dataclasses import replace

import networkx as nx

from service.model.checker import check_admission
from service.model.delay import delay_bound
from service.model.flow import Allocation, Flow, FlowRequest, Route, Start
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.queues import Marks

SCHEDULER_MIXES = [
    ["wfq"],
    ["wfq", "qfq", "scfq", "drr"],
    ["wfq", "qfq", "scfq", "drr"],
    ["drr"],
    ["scfq", "drr"],
]


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_topology(rng, nodes, links, grid=False):
    """A multigraph in which n0 reaches the last node. Some have few distinct values, so that paths tie."""
    schedulers = rng.choice(SCHEDULER_MIXES)
    prices = rng.choice([[1], [1], [0.2, 1, 1.5, 4, 9], [0, 0, 1, 3], [0]])
    fixed = rng.choice([[0], [0], [0, 5, 40, 200]])
    delays = rng.choice([[1e-4], [0, 1e-4, 3e-4], [rng.uniform(0, 1e-3) for _ in range(50)]])
    capacities = rng.choice([[10**9], [10**8, 10**9, 10**10], [rng.randint(10**7, 10**9) for _ in range(50)]])
    if grid:
        side = math.isqrt(nodes)
        pairs = [(i, i + 1) for i in range(nodes - 1) if (i + 1) % side]
        pairs += [(i, i + side) for i in range(nodes - side)]
    else:
        pairs = [(i, i + 1) for i in range(nodes - 1)]
    while len(pairs) < links:
        a = rng.randrange(nodes)
        b = a + rng.choice([-2, -1, 1, 1, 2, 3])
        if 0 <= b < nodes:
            pairs.append((a, b))
    return Topology(
        [Node(f"n{i}", delay=rng.choice([0, 4e-5]) if len(delays) > 1 else 4e-5) for i in range(nodes)],
        [
            Link(
                f"l{i}",
                f"n{a}",
                f"n{b}",
                capacity=rng.choice(capacities),
                delay=rng.choice(delays),
                scheduler=rng.choice(schedulers),
                rate_cost=rng.choice(prices),
                fixed_cost=rng.choice(fixed),
                best_effort_queues=rng.choice([0, 0, 0, 2]),
                drr_kappa=rng.choice([1, 1, 1, 3]),
            )
            for i, (a, b) in enumerate(pairs)
        ],
    )


def simple_paths(topology, source, destination):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(topology.node_index)
    graph.add_edges_from(
        (link.source, link.target, link.id) for link in topology.links if link.status == "up"
    )
    return [tuple(key for *_, key in path) for path in nx.all_simple_edge_paths(graph, source, destination)]


def delay_of(snapshot, request, allocation):
    return delay_bound(
        snapshot.topology, request, allocation, snapshot.latencies(request, allocation, held=False)
    )


def add_earlier_flows(rng, ledger, count, start=None):
    """Flows on random walks, placed by no solver, with anything from no room to plenty."""
    topology = ledger.topology
    for number in range(count):
        walk = [rng.choice(topology.links)]
        for _ in range(rng.randrange(5)):
            seen = {link.source for link in walk}
            onward = [
                link for link in topology.links if link.source == walk[-1].target and link.target not in seen
            ]
            walk += rng.sample(onward, min(1, len(onward)))
        snapshot, links = ledger.snapshot(), tuple(link.id for link in walk)
        rates = tuple(max(1, int(snapshot.free(link) * rng.uniform(0.03, 0.5))) for link in links)
        request = FlowRequest(walk[0].source, walk[-1].target, min(rates), 24_000, deadline=1.0)
        allocation = Allocation(links, rates)
        room = log_uniform(rng, 1e-5, 5e-3) if rng.random() < 0.95 else 0.0
        request = replace(request, deadline=delay_of(snapshot, request, allocation) + room)
        if not check_admission(snapshot, request, allocation):
            ledger.add(Flow(f"f{number}", request, Route(allocation, True, 0.0, 0.0, start=start)))
        if ledger.flows and rng.random() < (0.35 if start else 0.15):
            ledger.remove(rng.choice(sorted(ledger.flows)))
            load = ledger.snapshot().load
            emptied = (link.id for link, row in zip(topology.links, load, strict=True) if not row["flows"])
            ledger.note((), dict.fromkeys(emptied, Marks()), 0.0)


def random_instance(seed, nodes=5, links=9, flows=6, grid=False, whole_quanta=False):
    """A ledger, a request, and all the simple paths between the request's ends.

    In every third, the links remember the flows that have left. In every fourth, packets are small.
    """
    rng = random.Random(seed)
    topology = random_topology(rng, nodes, links, grid)
    ledger = Ledger(topology, whole_quanta=whole_quanta)
    add_earlier_flows(rng, ledger, flows, start=Start(1) if seed % 3 == 0 else None)
    snapshot = ledger.snapshot()
    rate = int(log_uniform(rng, 1e5, 6e7))
    request = FlowRequest(
        "n0",
        f"n{nodes - 1}",
        rate,
        burst=rng.choice([12_000, 36_000, 36_000, 400_000]),
        deadline=1.0,
        peak_rate=rng.choice([None, None, None, rate, 3 * rate, 40 * rate]),
        slack=rng.choice([0, 0, 0.1]),
        max_hops=rng.choice([None, None, None, max(2, nodes // 2)]),
        max_packet=None if seed % 4 else 1600,
        exclude_links=tuple(link.id for link in topology.links if rng.random() < 0.03),
    )
    paths = simple_paths(topology, request.source, request.destination)
    fastest = min(
        delay_of(snapshot, request, Allocation(path, tuple(max(rate, snapshot.free(link)) for link in path)))
        for path in paths
    )
    deadline = max(fastest, 1e-6) * rng.choice([0.99, *[1 + log_uniform(rng, 0.01, 30)] * 9])
    return ledger, replace(request, deadline=deadline), paths

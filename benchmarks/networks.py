"""Seeded networks and requests for the search's benchmarks."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from service.formats.topohub import load_topohub
from service.formats.topology.geography import FIBRE_KM_PER_MS
from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology
from service.solvers.routing.kernel.layout import FASTEST
from service.solvers.routing.task import RoutingTask

CAPACITIES = [10**9, 10**10, 4 * 10**10]


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def from_topohub(name, rng):
    wire = load_topohub(name, 1)
    links = [
        Link(link.id, link.source, link.target, rng.choice(CAPACITIES), link.delay_ms / 1e3)
        for link in wire.links
    ]
    return Topology([Node(node.id) for node in wire.nodes], links)


def generated(nodes, links, rng, side_km=5_000):
    """Random points in a square, in no order, each joined both ways to its nearest neighbours."""
    points = np.random.default_rng(rng.randrange(2**32)).uniform(0, side_km, (nodes, 2))
    distances, nearest = KDTree(points).query(points, 2 * links // nodes)
    edges = {}
    for rank in range(1, nearest.shape[1]):
        for a, (b, km) in enumerate(zip(nearest[:, rank].tolist(), distances[:, rank].tolist(), strict=True)):
            if 2 * len(edges) < links:
                edges[min(a, b), max(a, b)] = km / FIBRE_KM_PER_MS / 1e3
    names = [f"n{i}" for i in range(nodes)]
    return Topology(
        map(Node, names),
        (
            Link(f"{a}-{b}", names[a], names[b], rng.choice(CAPACITIES), delay)
            for edge, delay in edges.items()
            for a, b in (edge, edge[::-1])
        ),
    )


def random_request(snapshot, rng, rate, burst, deadline_for):
    """Between random nodes that have a path. `deadline_for` gets the least delay, and that path's hops."""
    while True:
        source, destination = rng.sample(snapshot.topology.nodes, 2)
        request = FlowRequest(source.id, destination.id, rate, burst, 86_400.0, slack=0)
        task = RoutingTask(snapshot, request, 1.0)
        fastest = task.run(task.query._replace(goal=FASTEST))
        if fastest.arcs:
            return replace(request, deadline=deadline_for(fastest.value, len(fastest.arcs)))


def tight_request(snapshot, rng):
    """As in the papers: within a fifth of the way from the least delay to that at the flow's own rate."""
    rate, burst, mtu = rng.randint(6 * 10**8, 10**9), 36_000, snapshot.topology.mtu

    def deadline(least, hops):
        return least + rng.uniform(0, 0.2) * (burst + hops * mtu) / rate

    return random_request(snapshot, rng, rate, burst, deadline)


def loose_request(snapshot, rng):
    """1 to 100 Mbit/s, a burst of 3 to 100 packets, and 1.2 to 5 times the least delay."""
    rate, burst = int(log_uniform(rng, 1e6, 1e8)), int(12_000 * log_uniform(rng, 3, 100))
    return random_request(snapshot, rng, rate, burst, lambda least, _: least * log_uniform(rng, 1.2, 5))

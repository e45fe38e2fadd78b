"""Small domains, and traffic sets built without the product's own builders."""

import csv
import json

import numpy as np
from scipy.sparse import csr_array

from service.model.igp import igp_routing
from service.model.network import Link, Node, Topology
from service.model.traffic import Ellipsoid, Ranges, Rows, TrafficSet, all_pairs

METHODS = ["branch_and_bound", "projection"]
GBPS = 10**9
PACKET = 12_000


def network(*links):
    """Each link is a `Link`, or "AB" for 1 Gbit/s and 1 ms each way."""
    built = []
    for link in links:
        built += (
            [Link(ends, *ends, GBPS, 1e-3) for ends in (link, link[::-1])]
            if isinstance(link, str)
            else [link]
        )
    names = sorted({node for link in built for node in (link.source, link.target)})
    return Topology([Node(name, delay=0) for name in names], built)


def rows(pairs, matrix, limits, name="rows"):
    labels = tuple(f"row {index}" for index in range(len(limits)))
    part = Rows(
        name, tuple(map(tuple, pairs)), csr_array(matrix, dtype=float), np.array(limits, float), labels
    )
    return TrafficSet((part,))


def only(topology, name="ranges", **limits):
    """AB=5 or AB=(1, 5) lets that pair send. All others are silent."""
    pairs = all_pairs(topology)
    ends = [limits.get("".join(pair), 0) for pair in pairs]
    lower, upper = np.array([end if isinstance(end, tuple) else (0, end) for end in ends], float).T
    return TrafficSet((Ranges(name, pairs, lower, upper),))


def ellipsoid(routing, centre, covariance, radius, name="ellipsoid"):
    return TrafficSet((Ellipsoid(name, routing.pairs, routing.matrix, centre, covariance, radius),))


def learned(topology, samples):
    """Sets that just hold the samples, which are over `all_pairs`."""
    routing = igp_routing(topology)
    ends = np.array(routing.pairs).T
    totals = csr_array(np.array([side == node.id for side in ends for node in topology.nodes], float))
    loads = routing.loads(samples)
    return {
        "hose": rows(routing.pairs, totals, (totals @ samples.T).max(axis=1)),
        "link_load": rows(routing.pairs, routing.matrix, loads.max(axis=0)),
        "statistical": ellipsoid(routing, loads.mean(axis=0), np.cov(loads.T), 3.0),
    }


def abilene(data_dir):
    """The topology, and the sets of its first week."""
    wire = json.loads((data_dir / "abilene/topology.json").read_text())
    topology = Topology(
        [Node(node["id"], node["delay_ms"] / 1e3) for node in wire["nodes"]],
        [
            Link(
                *(link[key] for key in ("id", "source", "target", "capacity_bps")),
                link["delay_ms"] / 1e3,
                igp_metric=link["igp_metric"],
            )
            for link in wire["links"]
        ],
    )
    with (data_dir / "abilene/week1.csv").open() as file:
        samples = [[row["->".join(pair)] for pair in all_pairs(topology)] for row in csv.DictReader(file)]
    return topology, learned(topology, np.array(samples, float))

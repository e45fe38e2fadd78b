"""A - B - C, whose loads and delays can be worked out by hand."""

import numpy as np

from service.model.igp import igp_routing
from service.model.network import Link, Node, Topology
from service.model.traffic import Domain, Trace, Tunnel
from service.solvers.bounds import bound
from service.solvers.traffic import build_set

CAPACITY, PACKET = 1000, 12_000
LINE = Topology(map(Node, "ABC"), [Link(ends, *ends, CAPACITY, 0.001) for ends in ("AB", "BA", "BC", "CB")])
ROUTING = igp_routing(LINE)


def trace(step=3600, **rates):
    columns = np.array(list(rates.values()), dtype=float).T
    return Trace(step * np.arange(len(columns), dtype=float), tuple(map(tuple, rates)), columns)


def built(*specs, of=None):
    return build_set(specs, LINE, ROUTING, {"t": of} if of else {})


def worst(traffic, pair="AC"):
    return bound(Domain(LINE, traffic), Tunnel(*pair, 0)).queueing


def delay(*loads):
    return sum(PACKET / (CAPACITY - load) for load in loads)

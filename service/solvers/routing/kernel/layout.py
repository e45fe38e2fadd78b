"""The records and arrays that the kernel works on."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

Array = Any
Record = Any
"""Compiled code reads a record's fields as attributes, which numpy's own types do not allow."""

CHEAPEST, FASTEST, FEWEST_HOPS = range(3)
NO_HOP_LIMIT = 2**31 - 1
UNLIMITED = 1e15
"""No rate is higher."""
CONGESTION_STEEPNESS = 3.0
"""Under `least_congestion`, a link of which the share u is reserved costs exp(u) to this power."""


class Query(NamedTuple):
    """One question to the kernel. At a least rate t, the burst waits (bucket + excess·(peak − t)⁺) / t."""

    source: int
    target: int
    rate: float
    bucket: float
    excess: float
    peak: float
    packet: float
    deadline: float
    budget: float
    max_hops: int = NO_HOP_LIMIT
    congestion: int = False
    own_rate: float = 0.0
    """The flow's, which is all that it reserves on a `priority` link, whatever `rate` is raised to."""
    goal: int = CHEAPEST
    equal_rates: int = False
    spare_neighbours: int = True
    ceiling: float = inf
    """Reserve no more than this on any link."""
    hold_back: float = 0.0
    """Leave this much free on each link of the path."""


STATE = np.dtype(
    [(name, "f8" if kind is float else "i8") for name, kind in Query.__annotations__.items()]
    + [
        ("has_closed", "i8"),
        ("free_price", "f8"),  # stands in for a price of zero, so that no link is reserved for nothing
        # All that follows starts at zero.
        ("best", "f8"),  # the objective of the best path so far
        ("bound", "f8"),  # no path has a lower objective
        ("best_hops", "i8"),
        ("stopped", "i8"),  # time or memory ran out
        ("expanded", "i8"),
        ("best_price", "f8"),  # the sum of its prices
        ("typical", "f8"),  # its least rate
        ("limit", "f8"),  # the deadline, with half of the checker's tolerance
        ("stop_at", "f8"),
        ("flow_rate", "f8"),  # `rate` as it was asked: the search raises that
        ("top", "f8"),  # the allocations under study have their least rate between `rate` and this
        ("depth", "i8"),  # how many splits led to that range, plus one; zero before any node is shut out
        ("has_floors", "i8"),
        ("needs_floors", "i8"),  # the search began without them, and a neighbour refused a path
        ("watched", "i8"),
        ("has_costs", "i8"),
        ("multiplier", "f8"),  # these three define the Lagrangian potential: see `lagrange`
        ("burst_share", "f8"),
        ("offset", "f8"),
    ]
)

ARC = np.dtype(
    [
        ("tail", "i4"),
        ("head", "i4"),
        ("link", "i4"),  # its row in the snapshot's load
        ("by_class", "i2"),  # a `priority` link, at its least budget: see `mixed`
        ("packets", "i2"),  # how many of the flow's own packets join `bits`
        ("delay", "f8"),  # the part of its delay that depends on no rate and no other flow
        ("reservable", "f8"),  # negative when the link takes no flows
        ("bits", "f8"),  # a, in the latency a/r
        ("per_flow", "f8"),  # the latency that each other flow adds
        ("frame", "f8"),  # MTU/κ on `drr`, else zero
        ("capacity", "f8"),
        ("price", "f8"),  # per bit/s
        ("fixed", "f8"),
    ]
)

HOP = np.dtype(
    [
        (name, "f8")
        for name in ("low", "high", "rate", "delay", "bits", "frame", "least", "capacity", "price", "fixed")
    ]
    + [("toll", "f8"), ("link", "i8")]
)
"""An arc as this query sees it: its rate must lie in [low, high]."""

LINK_NOTES = np.dtype(
    [
        ("floor", "f8"),  # the least rate that spares each neighbour, if this were the only link shared
        ("rate", "f8"),  # the rate of the path under test; zero off it
        ("watched_hops", "i8"),  # a watched neighbour crosses it
        ("position", "i8"),  # one more than its row in `hops`, while a surcharge is worked out
    ]
)

LABEL = np.dtype(
    [(name, "i4") for name in ("parent", "arc", "node", "hops", "next", "watched_hops")]
    + [
        ("narrowest", "f8"),
        ("fastest", "f8"),  # its delay at full rates
        ("delay", "f8"),  # its delay is at least delay + Σ a/r, where bits = Σ a
        ("bits", "f8"),
        ("price", "f8"),  # Σ f
        ("root", "f8"),  # Σ √(f·a)
        ("fixed", "f8"),
        ("at_low", "f8"),  # Σ f·low
        ("blend", "f8"),
        ("surcharge", "f8"),
    ]
)
"""A path from the source, as its last arc and the sums over all of them."""

ENTRY = np.dtype([("key", "f8"), ("item", "i8")])
RANGE = np.dtype([("low", "f8"), ("top", "f8"), ("bound", "f8"), ("depth", "i8")])
WATCH = np.dtype([("slot", "i8"), ("room", "f8"), ("multiplier", "f8")])

# Rows of `Space.potentials`. The first four hold, for each node, a lower bound on the way to the target.
DELAY, COST, BLEND, HOPS, FROM_SOURCE = range(5)
# Rows of `Space.marks`. OUTSIDE holds the depth at which a node was shut out, or zero.
VIA, OUTSIDE, LAST_LABEL, VISITED = range(4)
# Rows of `Space.paths`: the path under test, the best one, then those that steer the multiplier.
TRIAL, BEST, FIRST_SAMPLE = range(3)
PATH_ROWS = 12


class Space(NamedTuple):
    arcs: Array
    """Grouped by head."""
    first_in: Array
    first_out: Array
    out_arcs: Array
    state: Array
    closed: Array
    notes: Array
    potentials: Array
    marks: Array
    heap: Array
    labels: Array
    hops: Array
    """The path under test. The last row is scratch."""
    paths: Array
    """Arcs from the source on, ended by -1."""
    best_rates: Array
    watch: Array
    ranges: Array
    tried: Array
    load: Array
    members: Array
    flows: Array
    shares: Array
    present: Array

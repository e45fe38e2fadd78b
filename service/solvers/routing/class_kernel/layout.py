"""The records and arrays that the search over classes works on."""

from typing import NamedTuple

import numpy as np

from service.model.schedulers.priority import MOST_CLASSES
from service.solvers.routing.kernel.layout import Array


class ClassQuery(NamedTuple):
    source: int
    target: int
    rate: float
    burst: float
    deadline: float
    longest: float
    """The flow's own deadline, up to which later flows may slow it on `scfq` and `drr` links."""
    max_hops: int
    fastest: int
    congestion: int
    admission: int
    """Whether the classes' budgets and buffers are tested."""
    one_class: int
    ceiling: float
    hold_back: float
    mtu: float
    # What links with a queue for each flow need, as in `Query`. There it reserves `own_queue_rate` if it can.
    own_queue_rate: float
    bucket: float
    excess: float
    peak: float
    packet: float
    has_closed: int
    budget: float


STATE = np.dtype(
    [(name, "f8" if kind is float else "i8") for name, kind in ClassQuery.__annotations__.items()]
    + [
        # All that follows starts at zero.
        ("value", "f8"),
        ("bound", "f8"),
        ("hops", "i8"),
        ("stopped", "i8"),
        ("stop_at", "f8"),
        ("critical", "i8"),  # how many nodes a path may visit only once
        ("tie", "f8"),  # what a class costs for each one below it, under `min_cost`
    ]
)

LINK = np.dtype(
    [
        ("classes", "i8"),  # zero on a link with a queue for each flow
        ("capacity", "f8"),
        ("node_delay", "f8"),
        ("propagation", "f8"),
        ("budget", "f8", MOST_CLASSES),
        ("buffer", "f8", MOST_CLASSES),
    ]
)

PRICES = np.dtype([("stamp", "i8"), ("burst", "f8", MOST_CLASSES), ("rate", "f8", MOST_CLASSES)])
"""For `least_congestion`: what a bit of burst and a bit/s cost in each class of one link."""

LABEL = np.dtype(
    [(name, "i4") for name in ("parent", "arc", "traffic_class", "hops", "next", "after_shared")]
    + [
        ("chosen", "i8"),  # the class of the whole path, where it must be one; else -1
        ("visited", "i8"),  # a bit for each critical node
        ("cost", "f8"),
        ("delay", "f8"),
        ("jitter", "f8"),  # the part of `delay` that is not propagation
        ("narrowest", "f8"),  # the least rate of its own queues
        ("burst", "f8"),  # on arrival at its last link
    ]
)
"""A walk from the source, as its last arc and class and the sums over all of them."""

INPUT = np.dtype([("start", "f8", 3), ("slope", "f8", 3), ("lines", "i8")])
"""What one input link can bring in a time t: the least of up to three lines."""

STEP = np.dtype([("arc", "i8"), ("traffic_class", "i8"), ("rate", "i8")])

DELAY, COST, HOPS = range(3)  # the rows of `potentials`


class Space(NamedTuple):
    first_in: Array
    first_out: Array
    out_arcs: Array
    state: Array
    stamp: Array
    """Counts the rounds of all searches, so that `prices`, `least_open` and `settled` need no clearing."""
    closed: Array
    potentials: Array
    bits: Array
    """For each critical node, its bit of `visited`."""
    least_open: Array
    """For each arc: a stamp, and a budget under which none of its classes has room for the flow."""
    settled: Array
    """For each arc: a stamp, and the last label that was settled on it."""
    prices: Array
    heap: Array
    labels: Array
    inputs: Array
    path: Array
    arcs: Array
    links: Array
    load: Array
    stretches: Array
    cells: Array

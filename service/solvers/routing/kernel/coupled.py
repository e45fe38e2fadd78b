"""Rates on a path that shares several `drr` links with a watched flow.

That flow's room is spent by all of those links together, so no floor on one link expresses it. This
solves the whole convex program, and keeps from it how the room is best divided.

Each hop has its rate r. A `drr` hop also has y ≤ min(r, m), where m is the link's least rate. Its neighbours
wait on 1/y, and in its own latency (1 − r/w)/min(r, m) = 1/y − (r + m − y)/(w·m).
The path has t ≤ every r, and z ≤ min(t, peak).
"""

from math import inf

import numpy as np

from service.solvers.routing.kernel.barrier import BLOCK, SHARED, TERM, minimise, strictly_inside
from service.solvers.routing.kernel.hop import queue_delay
from service.solvers.routing.kernel.jit import allocating, compiled
from service.solvers.routing.kernel.layout import Array, Space

_Y = 1  # where y follows r in a hop's block


@compiled
def _term(terms: Array, sizes: Array, variable: int, alpha: float, beta: float) -> None:
    term = terms[sizes[0]]
    term.row, term.variable, term.alpha, term.beta = sizes[1], variable, alpha, beta
    sizes[0] += 1


@compiled
def _end_row(limits: Array, sizes: Array, limit: float) -> None:
    limits[sizes[1]] = limit
    sizes[1] += 1


@compiled
def _below(terms: Array, limits: Array, sizes: Array, lower: int, upper: int, most: float) -> None:
    """0 ≤ x[lower] ≤ min(x[upper], most)."""
    _term(terms, sizes, lower, 0.0, 1.0)
    _term(terms, sizes, upper, 0.0, -1.0)
    _end_row(limits, sizes, 0.0)
    _term(terms, sizes, lower, 0.0, -1.0)
    _end_row(limits, sizes, 0.0)
    if most < inf:
        _term(terms, sizes, lower, 0.0, 1.0)
        _end_row(limits, sizes, most)


@compiled
def _wide_rows(s: Space, hops: Array, terms: Array, limits: Array, sizes: Array, tied: Array) -> None:
    """The watched flows' deadlines, then the newcomer's. Marks the hops whose y is in one as `tied`."""
    q = s.state[0]
    for w in range(q.watched):
        flow, room, before = s.flows[s.watch[w].slot], s.watch[w].room, sizes[0]
        for j in range(flow.first_share, flow.first_share + flow.shares):
            share = s.shares[j]
            for i in range(len(hops)):
                if hops[i].link == share.link:
                    room -= queue_delay(s, share)
                    if share.round_bits:
                        tied[i] = True
                        room += share.round_bits / s.load[share.link].least_rate
                        _term(terms, sizes, BLOCK * i + _Y, share.round_bits, 0.0)
                    break
        if sizes[0] > before:
            _end_row(limits, sizes, room)

    room = q.limit + q.excess
    _term(terms, sizes, BLOCK * len(hops), q.bucket, 0.0)
    _term(terms, sizes, BLOCK * len(hops) + 1, q.excess * q.peak, 0.0)
    for i in range(len(hops)):
        hop = hops[i]
        slope = hop.frame / (hop.capacity * hop.least)
        room -= hop.delay - hop.frame / hop.capacity
        _term(terms, sizes, BLOCK * i, hop.bits, -slope)
        if hop.frame:
            _term(terms, sizes, BLOCK * i + _Y, hop.frame, slope)
    _end_row(limits, sizes, room)


@allocating
def raise_lows(s: Space, hops: Array) -> bool:
    """Raise `low` so that any rates from there up spare the watched flows. Full rates must spare them.

    False if the path then costs more than the best one.
    """
    q, count = s.state[0], len(hops)
    t, z, size = BLOCK * count, BLOCK * count + 1, BLOCK * count + SHARED
    most_rows = 10 * count + q.watched + 4
    terms, limits = np.zeros(2 * most_rows + (3 + q.watched) * count, TERM), np.zeros(most_rows)
    sizes, tied = np.zeros(2, np.int64), np.zeros(count, np.int64)
    _wide_rows(s, hops, terms, limits, sizes, tied)

    wide, prices, x, too_dear = sizes[1], np.zeros(size), np.zeros(size), q.best
    peak = q.peak if q.excess else inf
    _below(terms, limits, sizes, z, t, peak)
    for i in range(count):
        hop, r = hops[i], BLOCK * i
        prices[r], too_dear = hop.price, too_dear - hop.fixed
        _term(terms, sizes, r, 0.0, 1.0)
        _end_row(limits, sizes, hop.high)
        _term(terms, sizes, r, 0.0, -1.0)
        _end_row(limits, sizes, -hop.low * (1 - 1e-9))
        _below(terms, limits, sizes, t, r, inf)
        if hop.frame:
            _below(terms, limits, sizes, r + _Y, r, hop.least)
    terms, limits, slack = terms[: sizes[0]], limits[: sizes[1]], np.zeros(sizes[1])

    inset, inside = 0.25, False
    while inset > 1e-15 and not inside:  # look for a start between the present rates and the full ones
        x[t] = inf
        for i in range(count):
            hop, r = hops[i], BLOCK * i
            x[r] = min(hop.rate / inset, hop.high - inset * (hop.high - hop.low * (1 - 1e-9)))
            x[t] = min(x[t], x[r] * (1 - inset))
            x[r + _Y] = min(x[r], hop.least) * (1 - inset)
        x[z] = min(x[t], peak) * (1 - inset)
        inside, inset = strictly_inside(terms, limits, x, slack), inset / 3
    if inside and not minimise(prices, terms, limits, wide, x, too_dear):
        return False
    for i in range(count):
        if tied[i]:
            hop = hops[i]
            full = min(hop.high, hop.least)
            hop.low = max(hop.low, x[BLOCK * i + _Y] if inside else full)
    return True

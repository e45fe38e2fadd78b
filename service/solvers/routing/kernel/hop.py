"""The delay formulas, as functions of one hop's rate r.

    latency(r) = delay + bits/r + frame·(1 − r/capacity) / min(r, least)

covers all four schedulers. It is convex and falls as r rises. With a frame it is the larger of two
smooth curves, which meet at r = least.
"""

from math import exp, inf, sqrt

from service.solvers.routing.kernel.jit import inlined
from service.solvers.routing.kernel.layout import (
    CHEAPEST,
    CONGESTION_STEEPNESS,
    FEWEST_HOPS,
    UNLIMITED,
    Record,
    Space,
)


@inlined
def read_hop(s: Space, index: int, hop: Record) -> bool:
    """Fill `hop` from an arc, and say whether the flow may use it."""
    q, arc = s.state[0], s.arcs[index]
    load = s.load[arc.link]
    low = max(q.rate, s.notes[arc.link].floor) if q.has_floors else q.rate
    high = min(min(arc.reservable - load.reserved, load.most) - q.hold_back, q.ceiling)
    price, fixed, bits = arc.price, arc.fixed, arc.bits + arc.packets * q.packet
    if q.congestion:
        price, fixed = (
            (1.0 if arc.by_class else exp(CONGESTION_STEEPNESS * load.reserved / arc.reservable))
            / arc.capacity,
            0.0,
        )
    if arc.by_class and q.goal != FEWEST_HOPS:  # it is taken as a queue so fast that it limits nothing
        high = UNLIMITED if high >= q.own_rate else -1.0
        price, fixed, bits = 0.0, fixed + price * q.own_rate, 1e-3
    if high < low or (q.has_closed and s.closed[index]):
        return False
    hop.low, hop.high, hop.link = low, high, arc.link
    hop.delay = arc.delay + arc.per_flow * max(load.flows, load.queues - 1)
    hop.bits, hop.frame, hop.capacity = bits, arc.frame, arc.capacity
    hop.least = load.least_rate
    hop.price, hop.fixed = max(price, q.free_price), fixed
    return True


@inlined
def queue_delay(s: Space, share: Record) -> float:
    """What a newcomer's queue adds to a neighbour's latency: nothing, if the link's marks count it."""
    load = s.load[share.link]
    added: float = share.packet_time if load.flows == load.queues else 0.0
    return added


@inlined
def latency(hop: Record, rate: float) -> float:
    delay: float = hop.delay + hop.bits / rate
    if hop.frame:
        delay += hop.frame * (1 - rate / hop.capacity) / min(rate, hop.least)
    return delay


@inlined
def burst_delay(q: Record, least_rate: float) -> float:
    delay: float = (q.bucket + q.excess * max(0.0, q.peak - least_rate)) / least_rate
    return delay


@inlined
def curve_above(hop: Record, rate: float) -> tuple[float, float]:
    """(a, s) such that the latency is a/r − s·r + constant, from `rate` upward."""
    if rate < hop.least:
        return hop.bits + hop.frame, 0.0
    return hop.bits, hop.frame / (hop.capacity * hop.least)


@inlined
def best_rate(hop: Record, multiplier: float) -> float:
    """The rate in [low, high] that minimises price·r + multiplier·latency(r)."""
    rate = sqrt(multiplier * (hop.bits + hop.frame) / hop.price)
    if rate > hop.least:
        bits, slope = curve_above(hop, rate)
        net_price = hop.price - multiplier * slope
        rate = max(hop.least, sqrt(multiplier * bits / net_price)) if net_price > 0 else inf
    clipped: float = min(max(rate, hop.low), hop.high)
    return clipped


@inlined
def curve_below(q: Record, hop: Record) -> tuple[float, float]:
    """(d, a) with d + a/r ≤ latency(r), at every rate that a better allocation could have."""
    if hop.least > q.typical:
        return hop.delay - hop.frame / hop.capacity, hop.bits + hop.frame
    most = min(hop.high, q.best / hop.price) if q.goal == CHEAPEST else hop.high
    return hop.delay + hop.frame * (1 - most / hop.capacity) / hop.least, hop.bits

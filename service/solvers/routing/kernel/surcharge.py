"""What the watched flows add to the cost of a path so far, beyond the floors.

Put a multiplier μ on each one's room. A `drr` hop then pays μ·b·(1/r − 1/least)⁺ for it, b being the flow's
`round_bits` there. Any multipliers give a lower bound, and two rounds of setting one at a time a good one.
"""

from math import inf, sqrt

from service.solvers.routing.kernel.hop import best_rate, queue_delay, read_hop
from service.solvers.routing.kernel.jit import compiled, inlined
from service.solvers.routing.kernel.layout import Record, Space


@inlined
def _tolled_rate(q: Record, hop: Record, toll: float) -> float:
    """`hop.rate`, the best rate with no toll, must be under `hop.least`."""
    wanted = sqrt((q.multiplier * (hop.bits + hop.frame) + toll) / hop.price)
    rate: float = min(max(wanted, hop.rate), hop.high, hop.least)
    return rate


@compiled
def _room_left(s: Space, slot: int, room: float, change: float, commit: bool) -> float:
    """This flow's room once its multiplier changes by `change`."""
    q, flow = s.state[0], s.flows[slot]
    for i in range(flow.first_share, flow.first_share + flow.shares):
        share = s.shares[i]
        position = s.notes[share.link].position
        if not position:
            continue
        hop = s.hops[position - 1]
        room -= queue_delay(s, share)
        if share.round_bits and hop.rate < hop.least:
            toll = max(0.0, hop.toll + change * share.round_bits)
            room -= share.round_bits * (1 / _tolled_rate(q, hop, toll) - 1 / hop.least)
            if commit:
                hop.toll = toll
    return room


@compiled
def _set_multipliers(s: Space, by_cost: bool) -> bool:
    """False if some watched flow is late even at full rates."""
    q = s.state[0]
    for w in range(q.watched):
        s.watch[w].multiplier = 0.0
        if _room_left(s, s.watch[w].slot, s.watch[w].room, 1e100, False) < 0:
            return False
    for turn in range(2 * q.watched if by_cost and q.best < inf else 0):
        watch = s.watch[turn % q.watched]
        low, high = 0.0, q.best / watch.room
        if _room_left(s, watch.slot, watch.room, -watch.multiplier, False) < 0:
            low = 1e-5 * high
            for _ in range(10):
                middle = sqrt(low * high)
                if _room_left(s, watch.slot, watch.room, middle - watch.multiplier, False) < 0:
                    low = middle
                else:
                    high = middle
        if low != watch.multiplier:
            _room_left(s, watch.slot, watch.room, low - watch.multiplier, True)
            watch.multiplier = low
    return True


@compiled
def surcharge(s: Space, label: int, by_cost: bool) -> float:
    """The rise in this path's least cost + `q.multiplier`·delay. Infinite if no rates spare the flows."""
    q, count = s.state[0], 0
    while s.labels[label].watched_hops:
        arc = s.labels[label].arc
        notes, hop = s.notes[s.arcs[arc].link], s.hops[count]
        if notes.watched_hops and not notes.position:
            read_hop(s, arc, hop)
            hop.rate, hop.toll = best_rate(hop, q.multiplier), 0.0
            count += 1
            notes.position = count
        label = s.labels[label].parent

    total = inf
    if _set_multipliers(s, by_cost):
        total = 0.0
        for w in range(q.watched):
            watch = s.watch[w]
            if watch.multiplier:
                total -= watch.multiplier * _room_left(s, watch.slot, watch.room, 0.0, False)
    for i in range(count):
        hop = s.hops[i]
        s.notes[hop.link].position = 0
        if hop.toll:
            rate, bits = _tolled_rate(q, hop, hop.toll), q.multiplier * (hop.bits + hop.frame)
            total += hop.price * (rate - hop.rate) + bits * (1 / rate - 1 / hop.rate)
    return max(0.0, total)

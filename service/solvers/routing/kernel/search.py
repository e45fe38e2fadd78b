"""Best-first search over the paths from the source, keyed by a lower bound on any way to finish them."""

from math import inf, sqrt

from service.solvers.routing.kernel.candidate import offer
from service.solvers.routing.kernel.dominance import dominates, may_dominate
from service.solvers.routing.kernel.heap import drop_least, push
from service.solvers.routing.kernel.hop import burst_delay, curve_below, latency, read_hop
from service.solvers.routing.kernel.jit import compiled, inlined, now
from service.solvers.routing.kernel.layout import (
    BLEND,
    COST,
    DELAY,
    FASTEST,
    HOPS,
    LAST_LABEL,
    NO_HOP_LIMIT,
    OUTSIDE,
    TRIAL,
    VISITED,
    Record,
    Space,
)
from service.solvers.routing.kernel.surcharge import surcharge
from service.solvers.routing.kernel.sweep import blend

NEAR_ENOUGH = 1 - 1e-9
"""A bound within this factor of the best path's objective proves it optimal."""

ENDLESS = 2**60

_MOST_RIVALS = 48
_MOST_COMPARISONS = 4
_FINISHED, _GAVE_UP, _START_OVER = range(3)


@inlined
def _extend(s: Space, label: Record, hop: Record, index: int, by_cost: bool) -> float:
    """Fill in the child's sums and return its key, which is infinite if it cannot be on time."""
    q, child = s.state[0], s.labels[index]
    node = child.node
    child.narrowest = min(label.narrowest, hop.high)
    child.fastest = label.fastest + latency(hop, hop.high)
    rest = s.potentials[DELAY, node]
    unavoidable = rest + burst_delay(q, child.narrowest)
    soonest: float = child.fastest + unavoidable
    if not soonest <= q.limit:
        return inf
    child.surcharge = label.surcharge
    if child.watched_hops > label.watched_hops:
        child.surcharge = max(label.surcharge, surcharge(s, index, by_cost))
    if not by_cost:
        return soonest if child.surcharge < inf else inf

    delay, bits = curve_below(q, hop)
    child.delay, child.bits = label.delay + delay, label.bits + bits
    if q.equal_rates and child.delay + child.bits / child.narrowest + unavoidable > q.limit:
        return inf
    child.price, child.root = label.price + hop.price, label.root + sqrt(hop.price * bits)
    child.fixed, child.at_low = label.fixed + hop.fixed, label.at_low + hop.price * hop.low

    # If the rates so far cost C, the least is at most C/price, and the latencies at least root²/C.
    room, square = q.limit * (1 + 1e-15) - child.delay - rest, child.root**2
    at_low = child.at_low if q.multiplier else child.at_low + child.surcharge
    cost = max(at_low, (square + q.bucket * child.price) / room)
    if q.excess:
        cost = max(cost, (square + (q.bucket + q.excess * q.peak) * child.price) / (room + q.excess))
    key: float = child.fixed + cost + (s.potentials[COST, node] if q.has_costs else 0.0)
    if q.multiplier:
        child.blend = label.blend + blend(q, hop)
        key = max(key, child.blend + child.surcharge + s.potentials[BLEND, node] + q.offset)
    return key


@compiled
def _offer_label(s: Space, last: int) -> None:
    count = s.labels[last].hops
    s.paths[TRIAL, count] = -1
    for position in range(count - 1, -1, -1):
        s.paths[TRIAL, position] = s.labels[last].arc
        last = s.labels[last].parent
    offer(s, count)


@inlined
def _is_dominated(s: Space, index: int, by_cost: bool) -> bool:
    rival, comparisons = s.marks[LAST_LABEL, s.labels[index].node], 0
    for _ in range(_MOST_RIVALS):
        if rival < 0 or comparisons == _MOST_COMPARISONS:
            break
        if may_dominate(s, rival, index, by_cost):
            if dominates(s, rival, index, by_cost):
                return True
            comparisons += 1
        rival = s.labels[rival].next
    return False


@compiled
def _search_once(s: Space, by_cost: bool, last_expansion: int) -> int:
    q, labels, heap, hop = s.state[0], s.labels, s.heap, s.hops[len(s.hops) - 1]
    visited, watched = s.marks[VISITED], q.watched
    keyed_by_goal = by_cost or q.goal == FASTEST  # otherwise any path that works will do
    for node in range(len(visited)):
        visited[node] = s.marks[LAST_LABEL, node] = -1
    labels[0].node, labels[0].narrowest = q.source, q.top  # its sums stay at zero
    used, size = 1, push(heap, 0, 0.0, 0)

    while size:
        key, index = heap[0].key, heap[0].item
        if keyed_by_goal:
            if key >= q.best * NEAR_ENOUGH:
                break
            q.bound = max(q.bound, key)
        size = drop_least(heap, size)
        label = labels[index]
        node = label.node
        if _is_dominated(s, index, by_cost):
            continue
        first, end = s.first_out[node], s.first_out[node + 1]
        q.expanded += 1
        if used + end - first >= len(labels) or (q.expanded % 32 == 0 and now() > q.stop_at):
            q.stopped = True
        if q.stopped or q.expanded > last_expansion:
            return _GAVE_UP
        label.next, s.marks[LAST_LABEL, node] = s.marks[LAST_LABEL, node], index
        at = index
        while at:
            visited[labels[at].node], at = index, labels[at].parent
        visited[q.source] = index

        for position in range(first, end):
            arc = s.out_arcs[position]
            head = s.arcs[arc].head
            if visited[head] == index or (q.depth and s.marks[OUTSIDE, head]):
                continue
            if q.max_hops != NO_HOP_LIMIT and label.hops + 1 + s.potentials[HOPS, head] > q.max_hops:
                continue
            if not read_hop(s, arc, hop):
                continue
            child = labels[used]
            child.parent, child.arc, child.node, child.hops = index, arc, head, label.hops + 1
            child.watched_hops = label.watched_hops + (s.notes[hop.link].watched_hops if watched else 0)
            child_key = max(key, _extend(s, label, hop, used, by_cost))
            if child_key >= (q.best * NEAR_ENOUGH if keyed_by_goal else inf):
                continue
            if head != q.target:
                size, used = push(heap, size, child_key, used), used + 1
                continue
            _offer_label(s, used)
            if q.stopped or (watched and now() > q.stop_at):
                q.stopped = True
                return _GAVE_UP
            if not keyed_by_goal and q.best < inf:
                return _FINISHED
            if q.watched > watched:
                return _START_OVER
    return _FINISHED


@compiled
def search(s: Space, by_cost: bool, patience: int) -> bool:
    """Improve on the best path until none is better (True), or `patience` paths are expanded.

    A newly watched flow starts it over, since a path that it refuses may have dominated others.
    """
    q = s.state[0]
    last_expansion = q.expanded + patience
    while True:
        outcome = _search_once(s, by_cost, last_expansion)
        if outcome != _START_OVER:
            return outcome == _FINISHED
        if now() > q.stop_at:
            q.stopped = True

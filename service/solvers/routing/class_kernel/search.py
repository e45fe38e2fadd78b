"""Best-first search over (link, class) arcs, with a label for each walk that no other dominates.

With input shaping, what a link admits depends on the link before. So labels meet only on the same last link,
and a loop can open a link. So walks are allowed at first. If the best one visits a node twice, that node
becomes critical, labels remember whether they have been there, and the search starts again (Boland,
Dethridge and Dumitrescu's state-space augmenting).
"""

from math import ceil, exp, inf

from service.model.delay import TOLERANCE
from service.solvers.routing.class_kernel.admission import admits, set_prices
from service.solvers.routing.class_kernel.layout import COST, DELAY, HOPS, Space
from service.solvers.routing.kernel.heap import drop_least, push
from service.solvers.routing.kernel.jit import compiled, inlined, now
from service.solvers.routing.kernel.layout import CONGESTION_STEEPNESS, NO_HOP_LIMIT, Record

_MOST_CRITICAL = 62


@inlined
def _rate_on(s: Space, index: int) -> float:
    """What the flow would reserve on the arc, or zero if it cannot use it."""
    q, arc = s.state[0], s.arcs[index]
    load = s.load[arc.link]
    high: float = min(min(arc.reservable - load.reserved, load.most) - q.hold_back, q.ceiling)
    if high < q.rate or (q.has_closed and s.closed[index]):
        return 0.0
    return min(high, q.rate if s.links[arc.link].classes else q.own_queue_rate)


@inlined
def _own_queue_latency(s: Space, arc: Record, rate: float) -> float:
    """With the link's propagation and node delay."""
    load = s.load[arc.link]
    latency: float = arc.delay + arc.per_flow * max(load.flows, load.queues - 1)
    latency += (arc.bits + arc.packets * s.state[0].packet) / rate
    return latency + arc.frame * (1 - rate / arc.capacity) / min(rate, load.least_rate)  # type: ignore[no-any-return]


@inlined
def _cost(s: Space, arc: Record, k: int, rate: float, burst: float) -> float:
    q, classes = s.state[0], s.links[arc.link].classes
    if not q.congestion:
        cost: float = arc.fixed + arc.price * rate + q.tie * (classes - 0.99 - k if classes else 0.01)
    elif not classes:
        cost = exp(CONGESTION_STEEPNESS * s.load[arc.link].reserved / arc.reservable) * rate / arc.capacity
    else:
        prices = s.prices[arc.link]
        if prices.stamp != s.stamp[0]:
            prices.stamp = s.stamp[0]
            set_prices(s, arc.link, s.load[arc.link].reserved / arc.reservable)
        cost = prices.burst[k] * burst + prices.rate[k] * rate
    return cost


@inlined
def _burst_delay(q: Record, narrowest: float) -> float:
    delay: float = (q.bucket + q.excess * max(0.0, q.peak - narrowest)) / narrowest
    return delay


@compiled
def _least_open_budget(s: Space, index: int) -> float:
    """Of the classes that have room for the flow's burst before it grows, whichever link it comes on.

    So a flow that a full link keeps out is refused by the sweep, and not by trying every walk to that link.
    """
    q, arc = s.state[0], s.arcs[index]
    row, least, burst = s.links[arc.link], inf, q.burst * (1 - 1e-12)
    first, end = (-1, 0) if arc.tail == q.source else (s.first_in[arc.tail], s.first_in[arc.tail + 1])
    for k in range(row.classes):
        before = first
        while row.budget[k] < least and before < end:
            entry = s.arcs[before].link if before >= 0 else -1
            turns_back = before >= 0 and s.arcs[before].tail == arc.head
            if not turns_back and admits(s, arc.link, entry, k, burst):
                least = row.budget[k]
            before += 1
    s.least_open[index, 0], s.least_open[index, 1] = s.stamp[0], least
    return least


@inlined
def _is_known_full(s: Space, index: int, budget: float) -> bool:
    full: bool = s.least_open[index, 0] == s.stamp[0] and budget < s.least_open[index, 1]
    return full


@compiled
def _can_start(s: Space) -> bool:
    """The sweep comes to the source's own links last."""
    q = s.state[0]
    for position in range(s.first_out[q.source], s.first_out[q.source + 1]):
        index = s.out_arcs[position]
        if not q.admission or not s.links[s.arcs[index].link].classes:
            return True
        if _least_open_budget(s, index) < q.deadline * (1 + TOLERANCE):
            return True
    return False


@inlined
def _leaves_dead_end(s: Space, arc: Record) -> bool:
    """Such as a host's link: a walk could only take it by turning back."""
    first = s.first_in[arc.tail]
    single: bool = arc.tail != s.state[0].source and s.first_in[arc.tail + 1] == first + 1
    return single and s.arcs[first].tail == arc.head


@compiled
def _sweep(s: Space, metric: int, limit: float) -> float:
    """Backward Dijkstra. Nodes further off than `limit`, or than twice the source, get a lower bound."""
    q, heap, distance = s.state[0], s.heap, s.potentials[metric]
    for node in range(len(distance)):
        distance[node] = inf
    distance[q.target], size = 0.0, push(heap, 0, 0.0, q.target)
    while size:
        so_far, node = heap[0].key, heap[0].item
        size = drop_least(heap, size)
        if so_far > distance[node]:
            continue
        if so_far > min(limit, 2 * distance[q.source]):
            for other in range(len(distance)):
                distance[other] = min(distance[other], so_far)
            break
        for index in range(s.first_in[node], s.first_in[node + 1]):
            arc = s.arcs[index]
            rate = _rate_on(s, index) if distance[arc.tail] > so_far else 0.0
            if not rate or _leaves_dead_end(s, arc):
                continue
            row, weight = s.links[arc.link], 1.0
            if metric == DELAY:
                weight = arc.delay if row.classes else _own_queue_latency(s, arc, rate)
                if row.classes and q.admission and so_far + weight < distance[arc.tail]:
                    weight = row.node_delay + row.propagation + _least_open_budget(s, index)
            elif metric == COST:
                weight = inf if row.classes else _cost(s, arc, 0, rate, 0.0)
                for k in range(row.classes):  # only those that leave the rest of the way its time
                    in_time = row.budget[k] + s.potentials[DELAY, node] <= q.deadline * (1 + TOLERANCE)
                    if in_time and not _is_known_full(s, index, row.budget[k]):
                        weight = min(weight, _cost(s, arc, k, rate, q.burst))
            if so_far + weight < distance[arc.tail]:
                distance[arc.tail] = so_far + weight
                size = push(heap, size, so_far + weight, arc.tail)
    least: float = distance[q.source]
    return least


@inlined
def _is_dominated(s: Space, label: Record) -> bool:
    """By a label settled on the same arc. Those came first, so none costs more."""
    q = s.state[0]
    rival = s.settled[label.arc, 1] if s.settled[label.arc, 0] == s.stamp[1] else -1
    while rival >= 0:
        other = s.labels[rival]
        if (
            other.delay <= label.delay + 1e-15
            and other.jitter <= label.jitter + 1e-15
            and other.narrowest >= label.narrowest
            and other.after_shared <= label.after_shared
            and (other.chosen == label.chosen or other.chosen < 0)
            and not other.visited & ~label.visited
            and (other.hops <= label.hops or q.max_hops == NO_HOP_LIMIT)
        ):
            return True
        rival = other.next
    return False


@compiled
def _extend(s: Space, parent: int, index: int, k: int, rate: float, child: Record) -> float:
    """Fill in the child, and return its key: infinite if it cannot be on time, or another is no worse."""
    q, label, arc = s.state[0], s.labels[parent], s.arcs[index]
    row, rest = s.links[arc.link], s.potentials[DELAY, arc.head]
    child.narrowest, child.after_shared, child.chosen = label.narrowest, label.after_shared, label.chosen
    if row.classes:
        if _is_known_full(s, index, row.budget[k]):
            return inf
        step = row.node_delay + row.budget[k] + row.propagation
        child.chosen = k if q.one_class else -1
    else:
        step, child.narrowest = _own_queue_latency(s, arc, rate), min(label.narrowest, rate)
        child.after_shared |= arc.per_flow > 0
    child.delay, child.jitter = label.delay + step, label.jitter + step - row.propagation
    soonest: float = child.delay + rest + _burst_delay(q, child.narrowest)
    if not soonest <= q.deadline * (1 + TOLERANCE / 2):
        return inf
    jitter = label.jitter + row.node_delay
    if label.after_shared and row.classes:  # later flows may use up all of its spare time before it gets here
        jitter = max(jitter, min(q.longest, 1e6) - (child.delay - child.jitter) - row.budget[k])
    child.parent, child.arc, child.traffic_class, child.hops = parent, index, k, label.hops + 1
    child.visited, child.burst = (
        label.visited | s.bits[arc.head],
        ceil((q.burst + q.rate * jitter) * (1 - 1e-12)),
    )
    if _is_dominated(s, child):
        return inf
    if q.fastest:
        return soonest
    child.cost = label.cost + _cost(s, arc, k, rate, child.burst)
    key: float = child.cost + s.potentials[COST, arc.head]
    return key


@compiled
def _best_walk(s: Space) -> int:
    """Its last label, or -1."""
    q, labels, heap = s.state[0], s.labels, s.heap
    s.stamp[1] += 1
    labels[0].arc, labels[0].chosen, labels[0].narrowest = -1, -1, inf  # its sums stay at zero
    used, size, popped = 1, push(heap, 0, 0.0, 0), 0
    while size:
        key, at = heap[0].key, heap[0].item
        size, label, node, came_from = drop_least(heap, size), labels[at], q.source, -1
        q.bound, popped = max(q.bound, key), popped + 1
        if at:
            arc, before = s.arcs[label.arc], labels[label.parent].arc
            entry = s.arcs[before].link if before >= 0 else -1
            if _is_dominated(s, label) or (
                q.admission
                and s.links[arc.link].classes
                and not admits(s, arc.link, entry, label.traffic_class, label.burst)
            ):
                continue
            node, came_from = arc.head, arc.tail
            if node == q.target:
                q.value = key
                return at  # type: ignore[no-any-return]
            label.next = s.settled[label.arc, 1] if s.settled[label.arc, 0] == s.stamp[1] else -1
            s.settled[label.arc, 0], s.settled[label.arc, 1] = s.stamp[1], at
        first, end = s.first_out[node], s.first_out[node + 1]
        if used + 8 * (end - first) >= len(labels) or (popped % 64 == 0 and now() > q.stop_at):
            q.stopped = True
            break
        for position in range(first, end):
            index = s.out_arcs[position]
            head, rate = s.arcs[index].head, _rate_on(s, index)
            if head in (came_from, q.source) or label.visited & s.bits[head] or not rate:
                continue
            if q.max_hops != NO_HOP_LIMIT and label.hops + 1 + s.potentials[HOPS, head] > q.max_hops:
                continue
            classes = s.links[s.arcs[index].link].classes
            for k in range(max(1, classes)):
                if classes and label.chosen >= 0 and k != label.chosen:
                    continue
                child_key = _extend(s, at, index, k, rate, labels[used])
                if child_key < inf:
                    size, used = push(heap, size, child_key, used), used + 1
    return -1


@compiled
def _mark_loops(s: Space, last: int) -> bool:
    """Make each node that the walk visits twice critical. False if it has no loop."""
    q, found = s.state[0], False
    while last:
        node, earlier = s.arcs[s.labels[last].arc].head, s.labels[last].parent
        while earlier and s.arcs[s.labels[earlier].arc].head != node:
            earlier = s.labels[earlier].parent
        if earlier:
            found = True
            if not s.bits[node] and q.critical < _MOST_CRITICAL:
                s.bits[node], q.critical = 1 << q.critical, q.critical + 1
            q.stopped |= not s.bits[node]
        last = s.labels[last].parent
    return found


@compiled
def solve(s: Space) -> None:
    """Answer the query in `s.state`, and leave the answer there and in `s.path`."""
    q = s.state[0]
    s.stamp[0] += 1
    q.value, q.stop_at, last = inf, now() + q.budget, -1
    reachable = _can_start(s) and _sweep(s, DELAY, q.deadline) <= min(q.deadline * (1 + TOLERANCE), 1e300)
    if reachable and q.max_hops != NO_HOP_LIMIT:
        reachable = _sweep(s, HOPS, inf) <= q.max_hops
    if reachable and not q.fastest:
        least = _sweep(s, COST, inf)
        q.tie, reachable = 1e-9 * least if least else 1e-30, least < inf
    while reachable and not q.stopped:
        last = _best_walk(s)
        if last < 0 or not _mark_loops(s, last):
            break
        q.value, last = inf, -1
    for node in range(len(s.bits) if q.critical else 0):
        s.bits[node] = 0
    if not q.stopped:
        q.bound = q.value
    q.hops = s.labels[last].hops if last >= 0 else 0
    for position in range(q.hops - 1, -1, -1):
        step, label = s.path[position], s.labels[last]
        step.arc, step.rate, last = label.arc, _rate_on(s, label.arc), label.parent
        step.traffic_class = label.traffic_class if s.links[s.arcs[label.arc].link].classes else -1

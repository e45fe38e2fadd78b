"""Whether a class has room for a burst, and how scarce that room is."""

from math import exp, inf

from service.model.classes import LOOKBACK
from service.model.delay import TOLERANCE
from service.solvers.routing.class_kernel.layout import Space
from service.solvers.routing.kernel.jit import compiled, inlined

_NO_CLASS = 99
_STEEPNESS = 5.0
"""A limit of which the share u is in use is priced at exp(u) to this power."""


@inlined
def _sums(s: Space, link: int, j: int) -> tuple[float, float, float, float]:
    """The bursts and rates above class j, and those in it."""
    stretch, above, above_rate, own, own_rate = s.stretches[link], 0.0, 0.0, 0.0, 0.0
    for at in range(stretch.first, stretch.first + stretch.cells):
        cell = s.cells[at]
        if cell.traffic_class < j:
            above, above_rate = above + cell.bursts, above_rate + cell.rates
        elif cell.traffic_class == j:
            own, own_rate = own + cell.bursts, own_rate + cell.rates
    return above, above_rate, own, own_rate


@compiled
def _gather(s: Space, link: int, j: int, entry: int, k: int, burst: float) -> int:
    """Fill `s.inputs` for class j, with the newcomer in class k on `entry`. Returns how many there are."""
    q, row, stretch = s.state[0], s.links[link], s.stretches[link]
    budget, count, at, end = row.budget[j], 0, stretch.first, stretch.first + stretch.cells
    pending = k <= j
    while at < end or pending:
        this = s.cells[at].entry if at < end else entry
        above = above_rate = own = own_rate = 0.0
        while at < end and s.cells[at].entry == this:
            cell = s.cells[at]
            if cell.traffic_class < j:
                above, above_rate = above + cell.bursts, above_rate + cell.rates
            elif cell.traffic_class == j:
                own, own_rate = own + cell.bursts, own_rate + cell.rates
            at += 1
        if pending and this == entry:
            pending = False
            if k < j:
                above, above_rate = above + burst, above_rate + q.rate
            else:
                own, own_rate = own + burst, own_rate + q.rate
        if not above_rate + own_rate:
            continue
        curve, above = s.inputs[count], above + above_rate * budget
        curve.start[0], curve.slope[0], curve.lines = above + own, above_rate + own_rate, 1
        if this >= 0:
            speed = s.links[this].capacity
            at_once = q.mtu + speed * row.node_delay
            curve.start[1], curve.slope[1] = at_once + speed * budget, speed
            curve.start[2], curve.slope[2], curve.lines = at_once + above, speed + above_rate, 3
        count += 1
    return count


@compiled
def _most_work(s: Space, link: int, count: int) -> float:
    """Climb the concave sum of the inputs, less what the link sends meanwhile, from knee to knee."""
    t, speed, most = 0.0, s.links[link].capacity, 0.0
    while True:
        work, slope, knee = s.state[0].mtu - speed * t, -speed, inf
        ahead = t * (1 + 1e-12) + 1e-18  # just past the last knee
        for i in range(count):
            curve, low = s.inputs[i], 0
            for n in range(1, curve.lines):
                if curve.start[n] + curve.slope[n] * ahead < curve.start[low] + curve.slope[low] * ahead:
                    low = n
            work, slope = work + curve.start[low] + curve.slope[low] * t, slope + curve.slope[low]
            for n in range(curve.lines):
                if curve.slope[n] < curve.slope[low]:
                    crossing = (curve.start[n] - curve.start[low]) / (curve.slope[low] - curve.slope[n])
                    knee = min(knee, max(crossing, ahead + 1e-9 * t))
        most = max(most, work)
        if slope <= 0 or knee == inf:
            return most
        t = knee


@inlined
def _backlog(
    s: Space, link: int, j: int, above: float, above_rate: float, own: float, own_rate: float
) -> float:
    mtu, row = s.state[0].mtu, s.links[link]
    left = row.capacity - above_rate
    waiting = own + own_rate * (mtu + above) / left if left > 0 else inf
    backlog: float = min(waiting, row.capacity * row.budget[j]) + mtu
    return backlog


@compiled
def admits(s: Space, link: int, entry: int, k: int, burst: float) -> bool:
    q, row = s.state[0], s.links[link]
    for j in range(k, row.classes):
        above, above_rate, own, own_rate = _sums(s, link, j)
        if j == k:
            own, own_rate = own + burst, own_rate + q.rate
        elif not own_rate:
            continue
        else:
            above, above_rate = above + burst, above_rate + q.rate
        room = row.capacity * row.budget[j] * (1 + TOLERANCE / 2)
        if _backlog(s, link, j, above, above_rate, own, own_rate) > row.buffer[j] * (1 + TOLERANCE / 2):
            return False
        unshaped = q.mtu + above + own + above_rate * row.budget[j]
        if unshaped > room and (
            unshaped > room + (row.capacity - above_rate - own_rate) * LOOKBACK
            or _most_work(s, link, _gather(s, link, j, entry, k, burst)) > room
        ):
            return False
    return True


@compiled
def set_prices(s: Space, link: int, rate_share: float) -> None:
    """A burst uses up its own class's limit and those of all below, and so does a rate those below."""
    row, prices = s.links[link], s.prices[link]
    per_bit, per_rate = 0.0, exp(_STEEPNESS * rate_share) / row.capacity
    for j in range(row.classes - 1, -1, -1):
        room = row.capacity * row.budget[j]
        price = exp(
            _STEEPNESS * min(1.0, _most_work(s, link, _gather(s, link, j, -1, _NO_CLASS, 0.0)) / room)
        )
        per_bit += price / room
        prices.burst[j], prices.rate[j] = per_bit, per_rate
        per_rate += price / row.capacity
        if row.buffer[j] < room + s.state[0].mtu:  # only then can it fill
            above, above_rate, own, own_rate = _sums(s, link, j)
            used = _backlog(s, link, j, above, above_rate, own, own_rate) / row.buffer[j]
            prices.burst[j] += exp(_STEEPNESS * min(1.0, used)) / row.buffer[j]

"""When one path to a node makes another pointless, whatever follows them.

Only the stretches after the two paths part are compared. A stretch with a watched flow on it never wins,
since that flow may refuse it later.
"""

from math import inf, sqrt

from service.solvers.routing.kernel.hop import burst_delay, curve_below, read_hop
from service.solvers.routing.kernel.jit import compiled, inlined
from service.solvers.routing.kernel.layout import NO_HOP_LIMIT, Array, Space

_TIE = 1 + 1e-13


@inlined
def _parting(labels: Array, one: int, other: int) -> int:
    while one != other:
        if labels[one].hops >= labels[other].hops:
            one = labels[one].parent
        else:
            other = labels[other].parent
    return one


@inlined
def may_dominate(s: Space, winner: int, loser: int, by_cost: bool) -> bool:
    """A quick look at the whole paths. By delay it is the whole test, but for watched flows."""
    q, a, b = s.state[0], s.labels[winner], s.labels[loser]
    if a.hops > b.hops and q.max_hops != NO_HOP_LIMIT:
        return False
    if by_cost:
        return bool(
            a.fixed + a.at_low <= (b.fixed + b.at_low) * _TIE
            and a.delay + a.bits / q.top <= (b.delay + b.bits / q.top) * _TIE
        )
    longer_burst = max(0.0, burst_delay(q, a.narrowest) - burst_delay(q, b.narrowest))
    return bool(a.fastest + longer_burst <= b.fastest * _TIE)


@inlined
def dominates(s: Space, winner: int, loser: int, by_cost: bool) -> bool:
    """To be asked only after `may_dominate`."""
    a = s.labels[winner]
    if not by_cost and not a.watched_hops:
        return True
    fork = _parting(s.labels, winner, loser)
    return a.watched_hops == s.labels[fork].watched_hops and (
        not by_cost or _is_cheaper(s, winner, loser, fork)
    )


@compiled
def _is_cheaper(s: Space, winner: int, loser: int, fork: int) -> bool:
    """Whether the winner's stretch can match any rates of the loser's, in cost and in delay.

    Let R be the loser's mean rate, weighted by price. By Cauchy–Schwarz its delay is at least
    delay + root²/(price·R). The winner answers with R on each hop, as far as its limits allow. Its delay
    is then convex in 1/R, and the two costs are linear in R, so the ends of R's range decide.
    """
    q, hop, labels = s.state[0], s.hops[len(s.hops) - 1], s.labels
    price = root = fixed = delay = 0.0
    at = loser
    while at != fork:
        read_hop(s, labels[at].arc, hop)
        own_delay, bits = curve_below(q, hop)
        price, fixed = price + hop.price, fixed + hop.fixed
        root, delay = root + sqrt(hop.price * bits), delay + own_delay
        at = labels[at].parent
    bits, fastest = root * root / price, labels[loser].fastest - labels[fork].fastest

    spendable = q.best - labels[loser].fixed
    least_at_most = min(labels[loser].narrowest, q.top, spendable / labels[loser].price)
    highest = least_at_most if q.equal_rates else spendable / price
    low = q.rate
    # Past the rate at which the bound meets its delay at full rates, the loser gains nothing.
    high = max(low, min(highest, bits / (fastest - delay)) if fastest > delay else highest)

    own_price = own_fixed = at_low = at_high = 0.0
    narrowest, at = inf, winner
    while at != fork:
        read_hop(s, labels[at].arc, hop)
        if q.equal_rates and (hop.low > low or hop.high < least_at_most):
            return False
        own_price += hop.price
        own_fixed += hop.fixed + hop.price * (hop.low - low)
        own_delay, rate = hop.delay - hop.frame / hop.capacity, min(high, hop.high)
        at_low += own_delay + hop.bits / low + hop.frame / min(low, hop.least)
        at_high += own_delay + hop.bits / rate + hop.frame / min(rate, hop.least)
        narrowest, at = min(narrowest, hop.high), labels[at].parent

    for rate in (low, max(high, least_at_most)):
        if own_fixed + own_price * rate > (fixed + price * rate) * _TIE:
            return False
    longer_burst = max(0.0, burst_delay(q, narrowest) - burst_delay(q, max(low, least_at_most)))
    return bool(
        at_low + longer_burst <= max(delay + bits / low, fastest) * _TIE
        and at_high + longer_burst <= max(delay + bits / high, fastest) * _TIE
    )

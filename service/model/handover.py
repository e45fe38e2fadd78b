"""Hand capacity over from old queues to new ones, so that no packet is late while the books change.

The books free a rate at once. The devices cannot: a queue holds packets for up to its flow's delay bound
after its source has stopped. So a change that the checker has confirmed is also given its timing:

1. Each allocation that ends leaves `Retiring` queues.
2. A shared link counts those beside the new ones, if every deadline allows that.
3. Each new allocation starts as soon as its links have room beside the queues that are still retiring.
4. A flow that has to wait for its new path keeps its old one meanwhile, where that holds up no one.

Nothing here changes a ledger. docs/guarantees.md has the rule that this keeps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil, inf
from operator import attrgetter
from typing import NamedTuple

from service.model.checker import check_flows_on
from service.model.classes import LOOKBACK, class_shares, overload, retiring_share, with_shares
from service.model.delay import delay_bound, meets
from service.model.flow import Allocation, Flow, Start
from service.model.ledger import Ledger
from service.model.network import DEFAULT_SWITCH_TIME, Link
from service.model.programming import buffers
from service.model.queues import Marks, Retiring
from service.model.schedulers.drr import Round
from service.model.snapshot import Snapshot

Change = tuple[Flow | None, Flow]
"""A flow as it was, unless it is new, and as it is to be."""

_TICK = 1e-6
"""The API's times are whole microseconds, and a clock's float is little finer."""
_HEADROOM = 32
"""A busy shared link counts one spare queue for each this many. Newcomers then delay no one for a while, so
only one in many needs a look at all of the link's flows."""
_LOOKBACKS = (0.0, LOOKBACK / 64, LOOKBACK / 8, LOOKBACK)


class Handover(NamedTuple):
    """What a change leaves on the devices, beside its flows."""

    retiring: Sequence[Retiring] = ()
    marks: dict[str, Marks] = {}  # noqa: RUF012 (never changed)
    time: float = 0.0


def release(ledger: Ledger, flow: Flow, now: float) -> Handover:
    """For a flow whose source has stopped."""
    retiring = [queue for part in flow.route.parts for queue in _retire(ledger, flow, *part, now, {})]
    return Handover(retiring, _marks_under(ledger, flow.route.allocations), now)


def hand_over(
    ledger: Ledger, after: Snapshot, changes: Sequence[Change], revision: int, now: float
) -> tuple[list[Flow], Handover]:
    """The changes' flows, with a start for each allocation. `ledger` is as it was before them."""
    timing = _Timing(ledger, after, changes, now)
    started = [(old, timing.start(new, revision)) for old, new in changes]
    return [timing.switch(old, new) for old, new in started], timing.result()


def hand_over_to(ledger: Ledger, flow: Flow, revision: int, now: float) -> tuple[Flow, Handover]:
    """`hand_over`, for a single newcomer."""
    trial = ledger.copy()
    trial.add(flow)
    (started,), handover = hand_over(ledger, trial.snapshot(), [(None, flow)], revision, now)
    return started, handover


def starts_at_once(ledger: Ledger, allocations: Sequence[Allocation], now: float) -> bool:
    """Whether a newcomer needs no handover: nothing retires on its links, and no marks are to be set."""
    for link in (link for held in allocations for link in held.links):
        if (retiring := ledger.retiring.get(link)) and any(_counts(queue, now) for queue in retiring):
            return False
        if link in ledger.marks:
            _, flows, queues, *_ = ledger.snapshot().load.item(ledger.topology.link_index[link])
            if not flows or _HEADROOM <= flows == queues:
                return False
    return True


def _marks_under(ledger: Ledger, allocations: Sequence[Allocation]) -> dict[str, Marks]:
    """A link's marks are stored when a flow leaves it, since from then on its flows may not imply them."""
    return {link: ledger.marks[link] for held in allocations for link in held.links if link in ledger.marks}


def _counts(queue: Retiring, now: float) -> bool:
    return queue.until > now - LOOKBACK * bool(queue.share)


def _retire(
    ledger: Ledger,
    flow: Flow,
    held: Allocation,
    start: Start | None,
    last_sent: float,
    unused: dict[str, int],
) -> Iterator[Retiring]:
    """`unused` keeps, over one change, each `priority` link's rate that no flow or retiring share has."""
    if start is None or (start.usable_from or 0) > last_sent:
        return  # they never held a packet
    before, topology, request = ledger.snapshot(), ledger.topology, flow.request
    shares = class_shares(topology, request, held)
    links = list(map(topology.link, held.links))
    latencies = before.latencies(request, held, held=True)
    bound = delay_bound(topology, request, held, latencies)
    # Some of its spare time lets newcomers start beside it. Each way in which they can delay it gets a part.
    ways = sum(link.queueing.shared + link.queueing.uses_quanta for link in links)
    spare = max(0.0, min(request.deadline - bound, bound)) if ways else 0.0
    # Its share must also sit out a whole round, or best effort would take it in a round that it has had.
    rounds = [latency for link, latency in zip(links, latencies, strict=True) if link.queueing.uses_quanta]
    until = last_sent + bound + spare + (max(rounds) + spare / ways if rounds else 0.0) + _TICK
    for link, rate, buffer in zip(links, held.rates, buffers(topology, request, held), strict=True):
        if share := shares.get(link.id):
            # Its burst lives on in the backlog of others, until a rate that no one uses has worked it off.
            if link.id not in unused:
                others = (each.share.rate for each in ledger.retiring.get(link.id, ()) if each.share)
                unused[link.id] = before.free(link.id) - sum(others)
            more = max(0, min(ceil(share.burst / bound) - rate, unused[link.id] // 8))
            unused[link.id] -= more
            # A packet that it has held up in a lower class waits on, and newcomers would overtake that one.
            budgets = [budget for budget, _ in link.classes[share.traffic_class :]]
            end = until + share.burst / (rate + more) + max(budgets) - budgets[0]
            share = share._replace(rate=rate + more)
            yield Retiring(link.id, flow.id, start.route_id, rate, ceil(buffer), end, 0, 0, share)
            continue
        _, _, queues, least_rate, *_ = before.load.item(topology.link_index[link.id])
        if link.queueing.shared:
            queues = min(queues + int(spare / ways * link.capacity / topology.mtu), 2**31 - 1)
        round_bits = link.queueing.round_bits(link, topology.mtu, rate)
        least = min(least_rate, ceil(1 / (1 / least_rate + spare / ways / round_bits))) if round_bits else 0
        yield Retiring(link.id, flow.id, start.route_id, rate, ceil(buffer), until, queues, int(least))


class _LinkTimes:
    """One link, from now on."""

    def __init__(self, ledger: Ledger, after: Snapshot, link: Link, now: float) -> None:
        self.link, self._before, self._mtu = link, ledger.snapshot(), after.topology.mtu
        reserved, flows, queues, least_rate, most, *_ = after.load.item(after.topology.link_index[link.id])
        self.reserved, self.flows = int(reserved), int(flows)
        self.retiring = [queue for queue in ledger.retiring.get(link.id, ()) if _counts(queue, now)]
        self.waiting = {name: each for name, each in ledger.waiting.get(link.id, {}).items() if each[0] > now}
        self.old = ledger.marks.get(link.id, Marks())
        earlier = tuple(step for step in self.old.earlier if step[0] > now)
        if not self.flows or most < 0:  # the quanta of a shorter round might not fit
            queues, least_rate = max(queues, self.old.queues), min(least_rate, self.old.least_rate)
        self.marks = Marks(queues, least_rate, earlier)
        self._topology, self._now = after.topology, now
        self.cells = after.classes.by_link.get(link.id, {})
        self.rate_changes: list[int] = []
        """Of the queues that come, and negative of those that go."""

    def beside_retiring(self) -> Marks | None:
        """The marks at which no new queue need wait, if the retiring ones bear those and they are more."""
        queues = max(self.marks.queues, self.flows + len(self.retiring))
        queues += queues // _HEADROOM if queues > self.old.queues else 0
        least_rate = self.marks.least_rate
        if self.retiring and self.link.queueing.uses_quanta:
            least_rate = min(least_rate, self.old.least_rate)
        marks = Marks(queues, least_rate)
        if (
            marks == self.marks
            or self.marks.earlier
            or not self._fit(least_rate, self.reserved, self.flows, [])
        ):
            return None
        if self.reserved + sum(queue.rate for queue in self.retiring) > self.link.reservable:
            return None  # someone waits anyway
        return marks if all(self._bears(queue, marks) for queue in self.retiring) else None

    def defer_new_quanta(self) -> None:
        """Quanta may not shrink under a retiring queue, nor grow by more than it bears."""
        old, marks = self.old.least_rate, self.marks
        if not self.retiring or not self.link.queueing.uses_quanta or old in (marks.least_rate, inf):
            return
        if (
            marks.earlier
            or marks.least_rate > old
            or any(q.least_rate > marks.least_rate for q in self.retiring)
        ):
            until = max(queue.until for queue in self.retiring)
            self.marks = marks._replace(earlier=(*marks.earlier, (until, int(old))))

    def clear_from(self) -> float:
        """The end of the last stretch in which the link would be over its limits, or 0."""
        time = self._rates_clear_from()
        if self.retiring and self.link.queueing.uses_classes:
            time = max(time, self._classes_clear_from(0.0) and min(map(self._classes_clear_from, _LOOKBACKS)))
        return time if time > self._now else 0.0

    def _classes_clear_from(self, lookback: float) -> float:
        """If input shaping may spread a burst over this long, a share that has ended counts for as long."""
        cells, link = self.cells, self.link
        if overload(self._topology, link, cells, lookback=lookback):
            return inf if lookback < LOOKBACK else max(queue.until for queue in self.retiring) + lookback
        for queue in sorted(self.retiring, key=attrgetter("until"), reverse=True):
            if queue.until + lookback <= self._now:
                break
            share = queue.share or retiring_share(link, queue)
            if (k := share.traffic_class) >= len(link.classes):  # no test covers a class that is gone
                return queue.until + lookback
            budget, buffer = link.classes[k]
            if share.budget < budget:
                link = replace(
                    link, classes=(*link.classes[:k], (share.budget, buffer), *link.classes[k + 1 :])
                )
            cells = with_shares(cells, [share])
            if overload(self._topology, link, cells, lookback=lookback):
                return queue.until + lookback
        return 0.0

    def _rates_clear_from(self) -> float:
        steps = [(each.until, False, (each.share or each).rate, each.most_queues) for each in self.retiring]
        steps += [(time, True, rate, 0) for time, rate in self.waiting.values()]
        load, count, most_queues = self.reserved, self.flows, self.marks.queues
        changes: list[int] = []
        for time, starts, rate, most in sorted(steps, reverse=True):  # back in time
            changes.append(-rate if starts else rate)
            load, count = load + changes[-1], count + (-1 if starts else 1)
            if starts:
                continue
            most_queues = min(most_queues, most)
            if (
                load > self.link.reservable
                or (self.link.queueing.shared and count > most_queues)
                or not self._fit(self.marks.least_rate, load, count, changes)
            ):
                return time
        return 0.0

    def _bears(self, queue: Retiring, marks: Marks) -> bool:
        return marks.queues <= queue.most_queues and marks.least_rate >= queue.least_rate

    def _fit(self, least_rate: float, load: int, count: int, changes: list[int]) -> bool:
        turn = Round.of(self.link, self._mtu, least_rate)
        if turn is None or turn.surely_holds(load, count):
            return True
        known = self.link.id in self._before.topology.link_index
        rates = [*(self._before.rates_on(self.link.id) if known else ()), *self.rate_changes, *changes]
        return (
            turn.spare(rate for rate in rates if rate > 0) + sum(turn.quantum(-r) for r in rates if r < 0)
            >= 0
        )


class _Timing:
    def __init__(self, ledger: Ledger, after: Snapshot, changes: Sequence[Change], now: float) -> None:
        self._ledger, self._after, self._now = ledger, after, now
        switch_time = after.topology.switch_time
        self._switch_by = now + (DEFAULT_SWITCH_TIME if switch_time is None else switch_time)
        self._unused: dict[str, int] = {}
        self._links: dict[str, _LinkTimes] = {}
        self._retiring: dict[tuple[str, Allocation], list[Retiring]] = {}
        for old, new in changes:
            if old is not None:
                self._end(old, new)
        newcomers: dict[str, list[tuple[Flow, Allocation]]] = {}
        for _, new in changes:
            for held, start in new.route.parts:
                for link_id, rate in held.hops if start is None else ():
                    self._link(link_id).waiting[new.id] = (inf, rate)
                    self._link(link_id).rate_changes.append(rate)
                    newcomers.setdefault(link_id, []).append((new, held))
        for link_id, flows in newcomers.items():
            times = self._links[link_id]
            if times.link.queueing.shared:
                self._count_retiring(times, flows)
                times.defer_new_quanta()

    def start(self, new: Flow, revision: int) -> Flow:
        parts = [
            (held, start or Start.at(revision, backup=at > 0, usable_from=self._usable_from(new, held)))
            for at, (held, start) in enumerate(new.route.parts)
        ]
        return replace(new, route=new.route.with_parts(*parts)) if parts else new

    def switch(self, old: Flow | None, new: Flow) -> Flow:
        route = new.route
        if old is None or old.is_down or old.route.parts[:1] == route.parts[:1]:
            return replace(new, switch_by=old.switch_by if old else None)
        wait = (route.start.usable_from or 0) - self._now if route.start else 0
        longer = wait if wait > 0 and self._keep_longer(old, wait) else 0
        return replace(new, switch_by=self._switch_by + longer)

    def result(self) -> Handover:
        marks = {name: times.marks for name, times in self._links.items() if times.link.queueing.shared}
        return Handover([queue for queues in self._retiring.values() for queue in queues], marks, self._now)

    def _link(self, link_id: str) -> _LinkTimes:
        if link_id not in self._links:
            link = self._after.topology.link(link_id)
            self._links[link_id] = _LinkTimes(self._ledger, self._after, link, self._now)
        return self._links[link_id]

    def _end(self, old: Flow, new: Flow) -> None:
        exists = self._after.topology.link_index
        for held, start in old.route.parts:
            if (held, start) in new.route.parts:
                continue
            for link_id, rate in held.hops:
                if link_id in exists:
                    self._link(link_id).waiting.pop(old.id, None)
                    self._link(link_id).rate_changes.append(-rate)
            queues = [
                queue
                for queue in _retire(self._ledger, old, held, start, self._switch_by, self._unused)
                if queue.link in exists
            ]
            self._retiring[old.id, held] = queues
            for queue in queues:
                self._link(queue.link).retiring.append(queue)

    def _count_retiring(self, times: _LinkTimes, newcomers: list[tuple[Flow, Allocation]]) -> None:
        if marks := times.beside_retiring():
            trial = self._after.counting({times.link.id: marks})
            if not check_flows_on(trial, [times.link.id]) and all(
                meets(trial.delay_bound(flow.request, held, held=True), flow.request.deadline)
                for flow, held in newcomers
            ):
                times.marks, self._after = marks, trial

    def _usable_from(self, flow: Flow, held: Allocation) -> float | None:
        links, time = [self._links[link_id] for link_id in held.links], 0.0
        for times in links:
            del times.waiting[flow.id]
            time = max(time, times.clear_from(), *(until for until, _ in times.marks.earlier))
        for times, rate in zip(links, held.rates, strict=True) if time else ():
            times.waiting[flow.id] = (time, rate)
        return time or None

    def _keep_longer(self, old: Flow, wait: float) -> bool:
        """Let the old path's queues stay this much longer, unless a new queue needs them gone."""
        key = old.id, old.route.allocation
        if key not in self._retiring:
            return True  # it has become the backup
        queues = self._retiring[key]
        longer = [queue._replace(until=queue.until + wait) for queue in queues]
        self._exchange(queues, longer)
        if queues and all(
            not (times := self._links[queue.link]).marks.earlier and times.clear_from() <= queue.until
            for queue in queues
        ):
            self._retiring[key] = longer
            return True
        self._exchange(longer, queues)
        return False

    def _exchange(self, old: list[Retiring], new: list[Retiring]) -> None:
        for one, other in zip(old, new, strict=True):
            retiring = self._links[one.link].retiring
            retiring[retiring.index(one)] = other

"""Choose the budgets of `priority` links for a sample of requests.

The first guesses spread the classes over the time that the requests can spend on a hop: by its quantiles, and
by fixed ratios. Each is judged by replaying the sample on the empty network. In the best, one budget at a
time is then scaled for as long as that admits more.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from math import inf
from random import Random
from statistics import fmean, median_low
from time import perf_counter
from typing import Literal, NamedTuple

import numpy as np

from service.model.errors import InvalidRequest, Refusal
from service.model.flow import Flow, FlowRequest, as_solvable, validate_request
from service.model.ledger import Ledger
from service.model.network import Link, Topology
from service.model.schedulers.priority import TrafficClass
from service.solvers.routing import try_route, warm_up
from service.solvers.routing.kernel.layout import FASTEST
from service.solvers.routing.task import RoutingTask

Measure = Literal["first_refusals", "overload"]
Budgets = dict[int, tuple[float, ...]]
"""By the speed of a link: each class's budget."""

REFUSALS = 10
"""Under "first_refusals", a replay ends with this one."""
_ORDERS = {"first_refusals": 6, "overload": 1}
"""How many orders of arrival a count is the mean of. The first refusals depend much more on chance."""
_RATIOS = (2, 3, 5)
_STEPS = (2.0, 1.4, 1.15)
_LEAST_GAIN = 1.005
_TIGHTEST = 32
_SEARCH_TIME = 0.05
_LONGEST = 3600.0


class Goal(NamedTuple):
    classes: int
    measure: Measure = "first_refusals"
    offered: int = 4000
    """The most requests of one replay. A shorter sample is repeated."""
    time_limit: float = inf
    """For the tuning. The replay under way is finished, and so are those of the report."""


class Admissions(NamedTuple):
    """What one set of budgets makes of the sample."""

    admitted: int
    """By the goal's measure, in orders of arrival that the tuning has not seen."""
    alone: int
    """The requests that the network admits when it is empty."""


class Proposal(NamedTuple):
    budgets: Budgets | None
    """None if those in force, of as many classes, are no worse."""
    before: Admissions
    after: Admissions
    hopeless: int
    """Requests that no budget could serve. They are left out."""
    finished: bool
    """False if the time limit ended the tuning."""


class _Guess(NamedTuple):
    budgets: tuple[float, ...]
    """On a link of the median speed."""
    tilt: float = 0.0
    """On others, they are divided by the ratio of the speeds to this power."""


def class_links(topology: Topology) -> list[Link]:
    return [link for link in topology.declared_links.values() if link.queueing.uses_classes]


def check_tunable(topology: Topology, classes: int) -> None:
    if not topology.has_classes:
        detail = "the network has no link with the scheduler 'priority', and only those have budgets"
        raise Refusal("no_priority_links", detail)
    for link in class_links(topology):
        if classes > len(link.classes) and any(buffer for _, buffer in link.classes):
            raise InvalidRequest(
                "classes",
                f"link {link.id!r} states buffers and has only {len(link.classes)} of the {classes} classes;"
                " ask for no more, or first give it the others with their buffers",
            )


def classes_of(link: Link, budgets: Sequence[float]) -> tuple[TrafficClass, ...]:
    """Each class keeps its buffer."""
    buffers = dict(enumerate(buffer for _, buffer in link.classes))
    return tuple((budget, buffers.get(k)) for k, budget in enumerate(budgets))


def with_budgets(topology: Topology, budgets: Budgets) -> Topology:
    links = class_links(topology)
    return topology.patched(
        (), [replace(link, classes=classes_of(link, budgets[link.capacity])) for link in links]
    )


def replay(topology: Topology, requests: Sequence[FlowRequest], most_refusals: float = inf) -> Ledger:
    """Offer the requests to the empty network. No flow leaves or moves."""
    ledger, refusals = Ledger(topology), 0
    for number, request in enumerate(requests):
        if route := try_route(ledger.snapshot(), request, _SEARCH_TIME):
            ledger.add(Flow(str(number), request, route))
        elif (refusals := refusals + 1) >= most_refusals:
            break
    return ledger


def propose_budgets(
    topology: Topology,
    sample: Sequence[FlowRequest],
    in_place: Sequence[FlowRequest],
    goal: Goal,
    progress: Callable[[float], None] = lambda _: None,
) -> Proposal:
    """Budgets that still suit the tightest requests `in_place` come before any that admit more."""
    check_tunable(topology, goal.classes)
    warm_up()
    stop_at, links = perf_counter() + goal.time_limit, class_links(topology)
    speeds, usual = {link.capacity for link in links}, median_low(link.capacity for link in links)
    timed, held = _time_for_a_hop(topology, sample), _time_for_a_hop(topology, in_place)
    requests, times = [request for _, request in timed], [time for time, _ in timed if time < inf]
    if not times:
        detail = "no request of the sample has a path over a priority link that could meet its deadline"
        raise Refusal("sample_unusable", detail)
    tightest = [request for _, request in sorted(held, key=lambda each: each[0])[:_TIGHTEST]]
    seen, unseen = (
        [_arrivals(requests, goal.offered, f"{use} {n}") for n in range(_ORDERS[goal.measure])]
        for use in ("tune", "report")
    )

    def spread(guess: _Guess) -> Budgets:
        return {
            speed: tuple(
                _rounded(max(budget * (usual / speed) ** guess.tilt, 2 * topology.mtu / speed))
                for budget in guess.budgets
            )
            for speed in sorted(speeds)
        }

    def merit(trial: Topology, orders: list[list[FlowRequest]]) -> tuple[int, float]:
        refusals = REFUSALS if goal.measure == "first_refusals" else inf
        return _alone(trial, tightest), fmean(len(replay(trial, each, refusals).flows) for each in orders)

    @cache
    def judge(guess: _Guess) -> tuple[int, float]:
        return merit(with_budgets(topology, spread(guess)), seen)

    quantiles = np.quantile(times, np.arange(goal.classes) / goal.classes).tolist()
    quantiles[0] = 0.9 * min(times + [time for time, _ in held])  # a later request may be tighter still
    ladders = ([quantiles[0] * ratio**k for k in range(goal.classes)] for ratio in _RATIOS)
    starts = [_Guess(tuple(map(_rounded, each))) for each in (quantiles, *ladders)]
    best, finished = _climb(starts, judge, len(speeds) > 1, stop_at, progress)

    budgets = spread(best)
    tuned = with_budgets(topology, budgets)
    old, new = merit(topology, unseen), merit(tuned, unseen)
    before = Admissions(round(old[1]), _alone(topology, requests))
    after, hopeless = Admissions(round(new[1]), _alone(tuned, requests)), len(sample) - len(requests)
    if (new, after.alone) <= (old, before.alone) and all(len(link.classes) == goal.classes for link in links):
        return Proposal(None, before, before, hopeless, finished)
    return Proposal(budgets, before, after, hopeless, finished)


def _climb(
    starts: list[_Guess],
    judge: Callable[[_Guess], tuple[int, float]],
    tilts: bool,
    stop_at: float,
    progress: Callable[[float], None],
) -> tuple[_Guess, bool]:
    """The best guess, and whether there was time for all steps."""
    best = starts[0]
    for guess in starts[1:]:
        if perf_counter() < stop_at and judge(guess) > judge(best):
            best = guess
    knobs = [*([None] if tilts else []), *range(len(best.budgets))]
    for done, step in enumerate(_STEPS):
        start = None
        while start != best:
            start = best
            for at, knob in enumerate(knobs):
                for factor in (step, 1 / step):
                    while (guess := _turned(best, knob, factor)) != best:
                        if perf_counter() > stop_at:
                            return best, False
                        kept, admitted = judge(best)
                        if judge(guess) <= (kept, admitted * _LEAST_GAIN):
                            break
                        best = guess
                progress((done + at / len(knobs)) / len(_STEPS))
    return best, True


def _turned(guess: _Guess, knob: int | None, factor: float) -> _Guess:
    """With one class's budget scaled, or else with the tilt moved."""
    if knob is None:
        return guess._replace(tilt=min(1.0, max(0.0, guess.tilt + round(2 * np.log2(factor)) / 4)))
    budgets = (_rounded(budget * factor) if k == knob else budget for k, budget in enumerate(guess.budgets))
    return guess._replace(budgets=tuple(sorted(budgets)))


def _rounded(budget: float) -> float:
    return float(f"{min(max(budget, 1e-9), _LONGEST):.2g}")


def _time_for_a_hop(topology: Topology, requests: Sequence[FlowRequest]) -> list[tuple[float, FlowRequest]]:
    """What each can spend in a class queue of its fastest path, if it has one. The hopeless are left out."""
    instant = [replace(link, classes=((1e-12, None),)) for link in class_links(topology)]
    empty, found = Ledger(topology.patched((), instant)).snapshot(), []
    for stated in requests:
        request = as_solvable(topology, stated)
        with suppress(InvalidRequest, Refusal):  # it names what the network no longer has
            validate_request(topology, request)
            task = RoutingTask(empty, request, 1.0)
            fastest = task.run(task.query._replace(goal=FASTEST, spare_neighbours=False))
            if fastest.arcs and fastest.value < request.deadline:
                hops = sum(k is not None for k in fastest.classes)
                found.append(((request.deadline - fastest.value) / hops if hops else inf, request))
    return found


def _arrivals(requests: Sequence[FlowRequest], count: int, seed: str) -> list[FlowRequest]:
    def rounds(random: Random) -> Iterator[FlowRequest]:
        while True:
            yield from random.sample(requests, len(requests))

    return list(islice(rounds(Random(seed)), count))


def _alone(topology: Topology, requests: Sequence[FlowRequest]) -> int:
    empty = Ledger(topology).snapshot()
    return sum(try_route(empty, request, _SEARCH_TIME) is not None for request in requests)

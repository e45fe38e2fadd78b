"""Bound many tunnels on one region: one scenario at a time, so that only one routing is ever in memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

import numpy as np

from service.model.errors import InvalidRequest, PathboundError, Refusal
from service.model.traffic import Bound, Domain, Failures, Floats, Method, Pair, Tunnel, all_pairs
from service.model.traffic.evaluator import Membership, fixed_delay, queueing_delay
from service.solvers import allowance
from service.solvers.bounds.branch import branch_and_bound
from service.solvers.bounds.certificate import solver_failed
from service.solvers.bounds.conflict import region_of
from service.solvers.bounds.projection import projection
from service.solvers.bounds.saturation import room_and_peaks, unbounded
from service.solvers.bounds.scenarios import FailureCase, check_tunnel, outages
from service.solvers.bounds.shadow import BoundSearch, Shadow

MOST_PROJECTED_LINKS = 7
_CLOSED_GAP = 1e-6
_ROUNDING = 1 + 1e-13
_METHODS = {"branch_and_bound": branch_and_bound, "projection": projection}


class _Case(NamedTuple):
    """A checked traffic matrix, and the delays that it gives."""

    fixed: float
    attained: float
    links: tuple[str, ...]
    loads: tuple[float, ...]
    matrix: dict[Pair, float]
    failed: tuple[str, ...]


@dataclass
class _Entry:
    tunnel: Tunnel
    worst: _Case | None = None
    ceilings: dict[float, float] = field(default_factory=dict)
    """For each fixed delay of a path, the most queueing on such a path."""
    intact: tuple[object, ...] | None = None
    """The path and its links' shares of the traffic, without a failure."""
    error: PathboundError | None = None
    spent: float = 0.0

    def result(self) -> Bound | PathboundError:
        if self.error is not None:
            return self.error.with_traceback(None)
        assert self.worst is not None
        fixed, attained, links, loads, matrix, failed = self.worst
        queueing = (
            max(attained, *(most + (other - fixed) for other, most in self.ceilings.items())) * _ROUNDING
        )
        gap = 1 - attained / queueing
        optimal = gap <= _CLOSED_GAP
        return Bound(
            queueing + fixed, queueing, attained, gap, optimal, links, loads, matrix, failed, self.spent
        )


@dataclass
class BoundSolver:
    domain: Domain
    method: Method
    failures: Failures
    time_budget: float
    worst_cases: bool
    time_limit: float = math.inf
    """For the whole run. A bound must cover every failure, so one that has not by then is refused."""

    def solve(self, tunnels: Sequence[Tunnel]) -> list[Bound | PathboundError]:
        """Neighbours in the list that share a path also share what is learned about it."""
        entries = [_Entry(tunnel) for tunnel in tunnels]
        for entry in entries:
            try:
                check_tunnel(self.domain.topology, entry.tunnel)
            except PathboundError as error:
                entry.error = error
        try:
            self._run(entries)
        except PathboundError as error:
            for entry in entries:
                entry.error = entry.error or error
        return [entry.result() for entry in entries]

    def _run(self, entries: list[_Entry]) -> None:
        domain, clock = self.domain, perf_counter()
        give_up_at = clock + self.time_limit
        allowance.check()
        if domain.routing is not None and self.failures != "none":
            raise InvalidRequest("failures", "an explicit routing cannot reconverge; use the IGP's")
        if all(entry.error for entry in entries):
            return
        self._pairs = tuple(dict.fromkeys(all_pairs(domain.topology) + domain.traffic.pairs))
        region = region_of(domain.traffic, self._pairs)
        self._membership = Membership(domain.traffic, self._pairs)
        cases = outages(domain.topology, self.failures)

        def check_time(done: int) -> None:
            allowance.check()
            if len(cases) > 1 and perf_counter() > give_up_at:
                raise _out_of_time(max(done - 1, 0), len(cases) - 1)

        for done, failed in enumerate(cases):
            if not (entries := [entry for entry in entries if entry.error is None]):
                break
            check_time(done)
            scenario, shadow, shadowed = FailureCase(domain, self._pairs, failed), None, None
            for entry in entries:
                try:
                    links = scenario.path(entry.tunnel)
                    keys = [scenario.key(link) for link in links]
                    if (state := (*links, *keys)) != entry.intact:  # else the failure changes nothing here
                        entry.intact = entry.intact or state
                        check_time(done)  # routing every pair may have taken long
                        if shadow is None or links != shadowed:
                            shadow, shadowed = Shadow(region, scenario.shares(links), keys), links
                        self._solve(entry, scenario, links, shadow, clock + self.time_budget - entry.spent)
                except PathboundError as error:
                    entry.error = error
                started, clock = clock, perf_counter()
                entry.spent += clock - started

    def _solve(
        self, entry: _Entry, scenario: FailureCase, links: tuple[str, ...], shadow: Shadow, deadline: float
    ) -> None:
        domain, tunnel, worst = self.domain, entry.tunnel, entry.worst
        if self.method == "projection" and len(links) > MOST_PROJECTED_LINKS:
            raise InvalidRequest(
                "method",
                f"projection takes paths of at most {MOST_PROJECTED_LINKS} links, and this one has"
                f" {len(links)}{' after a failure' if scenario.failed else ''}; use branch_and_bound",
            )
        unit, fixed = shadow.region.system.unit, fixed_delay(domain, links)
        seconds = tunnel.mean_packet / unit
        floor = max(worst.attained + (worst.fixed - fixed), 0) / seconds if worst else 0.0
        search = BoundSearch(
            shadow, *room_and_peaks(domain, scenario, tunnel, links, shadow), floor, deadline
        )
        ceiling = _METHODS[self.method](search) * seconds
        entry.ceilings[fixed] = max(ceiling, entry.ceilings.get(fixed, 0))
        if search.witness is None or search.best <= floor * (1 + search.tolerance / 4):
            return
        rates = search.witness[1] * unit
        loads = scenario.routing.loads(rates)[[scenario.routing.link_index[link] for link in links]].tolist()
        attained = queueing_delay(domain, tunnel, links, loads)
        if attained == math.inf:
            _, link = min(
                (domain.capacity(link) - load, link) for link, load in zip(links, loads, strict=True)
            )
            raise unbounded(domain, scenario, tunnel, link, "the traffic model reaches its capacity")
        if broken := self._membership.broken(rates):
            raise solver_failed(f"the worst case found breaks {broken[0]}")
        if not math.isclose(attained, search.best * seconds, rel_tol=1e-4):
            raise solver_failed("the worst case found does not give the delay claimed for it")
        entry.worst = _Case(fixed, attained, links, tuple(loads), self._matrix(rates), scenario.failed)

    def _matrix(self, rates: Floats) -> dict[Pair, float]:
        if not self.worst_cases:
            return {}
        return {self._pairs[index]: float(rates[index]) for index in np.flatnonzero(rates)}


def _out_of_time(checked: int, failures: int) -> Refusal:
    return Refusal(
        "search_timeout",
        f"time ran out after {checked:,} of {failures:,} failures, and a bound must cover them all;"
        " raise time_budget_ms, or ask without failures",
        failures_checked=checked,
        failures=failures,
    )

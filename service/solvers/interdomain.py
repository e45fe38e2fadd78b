"""The chain of domains with the least announced delay.

A chain alternates between a stay in a domain and a link to the next. A stay uses at most one entry of the
domain's table, because two entries back to back are a route that the domain never promised. No domain is
entered twice, because its entries each assume one tunnel and may share interior links.

That last rule makes the problem NP-hard, so it is enforced lazily: search without it, start to remember the
domains that the answer repeats, and search again. An answer without repeats is optimal, since every round
solves a relaxation. The work is Dijkstra's, times at worst 2 to the number of remembered domains.
"""

import heapq
import math
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from service.model.errors import Refusal
from service.solvers import allowance


class Border(NamedTuple):
    asn: int
    node: str


@dataclass(frozen=True, slots=True)
class AnnouncedDelays:
    """What a current announcement offers. `delays` goes from a class to an ingress to an egress."""

    borders: frozenset[str]
    delays: Mapping[int, Mapping[str, Mapping[str, float]]]


class BorderLink(NamedTuple):
    id: str
    source: Border
    target: Border
    delay: float
    capacity: int


class Stay(NamedTuple):
    """The part of a chain inside one domain. It has no class if it rests on no announcement."""

    asn: int
    ingress: str
    egress: str
    bandwidth_class: int | None
    delay: float


class Chain(NamedTuple):
    """`links[i]` leads from `stays[i]` to `stays[i + 1]`."""

    stays: tuple[Stay, ...]
    links: tuple[BorderLink, ...]

    @property
    def delay(self) -> float:
        return math.fsum([stay.delay for stay in self.stays] + [link.delay for link in self.links])


class ChainSearch:
    """Chains between two border nodes. Its calls share one time budget, and raise `Refusal` past it."""

    def __init__(
        self,
        domains: Mapping[int, AnnouncedDelays],
        links: Sequence[BorderLink],
        source: Border,
        destination: Border,
        time_budget: float,
    ) -> None:
        self._domains, self._source, self._destination = domains, source, destination
        self._give_up = time.monotonic() + allowance.begin(time_budget)
        self._rates = {link.capacity for link in links}.union(*(each.delays for each in domains.values()))
        self._leaving: dict[Border, list[BorderLink]] = defaultdict(list)
        for link in links:
            if link.target.asn != source.asn and link.source.asn != destination.asn:
                self._leaving[link.source].append(link)

    def fastest(self, bandwidth: int) -> Chain | None:
        """The least delay and, among equals, the fewest domains."""
        return self._without_repeats(bandwidth, any_class=False)

    def widest(self, below: int) -> tuple[int, Chain] | None:
        """The most bandwidth under `below` that has a chain, and its fastest one."""
        rates = sorted(rate for rate in self._rates if rate < below)
        # A peer's small class may lack a pair that a larger one has. Bisection needs that smoothed over.
        end = bisect_left(rates, True, key=lambda rate: self._without_repeats(rate, any_class=True) is None)
        for rate in reversed(rates[:end]):
            if chain := self.fastest(rate):
                return rate, chain
        return None

    def _without_repeats(self, bandwidth: int, any_class: bool) -> Chain | None:
        classes = {
            asn: sorted(rate for rate in domain.delays if rate >= bandwidth)[: None if any_class else 1]
            for asn, domain in self._domains.items()
        }
        bits: dict[int, int] = {}
        while chain := self._relaxed(bandwidth, classes, bits):
            visits = Counter(stay.asn for stay in chain.stays)
            if len(visits) == len(chain.stays):
                return chain
            for asn, times in visits.items():
                if times > 1:
                    bits[asn] = 1 << len(bits)
        return None

    def _relaxed(
        self, bandwidth: int, classes: Mapping[int, list[int]], bits: dict[int, int]
    ) -> Chain | None:
        """The best chain that repeats none of the domains in `bits`."""
        order = count()
        # Each item: delay, links used, a tie-break, where it enters (None at the end), domains seen, chain.
        queue: list[tuple[float, int, int, Border | None, int, Chain]]
        queue = [(0.0, 0, next(order), self._source, 0, Chain((), ()))]
        settled: dict[Border, list[int]] = defaultdict(list)
        while queue:
            self._check_time()
            delay, hops, _, entry, seen, chain = heapq.heappop(queue)
            if entry is None:
                return chain
            if any(earlier & seen == earlier for earlier in settled[entry]):
                continue
            settled[entry].append(seen)
            for stay in self._stays(entry, classes.get(entry.asn, [])):
                leave, stays, later = Border(stay.asn, stay.egress), (*chain.stays, stay), delay + stay.delay
                if leave == self._destination:
                    heapq.heappush(queue, (later, hops, next(order), None, seen, Chain(stays, chain.links)))
                for link in self._leaving.get(leave, ()):
                    bit = bits.get(link.target.asn, 0)
                    if link.capacity >= bandwidth and not seen & bit:
                        rank = (later + link.delay, hops + 1, next(order))
                        longer = Chain(stays, (*chain.links, link))
                        heapq.heappush(queue, (*rank, link.target, seen | bit, longer))
        return None

    def _stays(self, entry: Border, classes: list[int]) -> Iterator[Stay]:
        """To start or end at a link's end asks nothing of the domain. To pass through needs a class."""
        asn, node = entry
        if entry in (self._source, self._destination):
            yield Stay(asn, node, node, None, 0.0)
        for rate in classes:
            domain = self._domains[asn]
            if node in domain.borders:
                for egress, delay in {node: 0.0, **domain.delays[rate].get(node, {})}.items():
                    yield Stay(asn, node, egress, rate, delay)

    def _check_time(self) -> None:
        allowance.check()
        if time.monotonic() > self._give_up:
            raise Refusal(
                "search_timeout",
                "the search ran out of time; raise time_budget_ms, or leave domains out with exclude_asns",
            )

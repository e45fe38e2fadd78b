"""A rival on class queues, after Chameleon (Van Bemten et al., 2020): a greedy search, and moves.

Its Dijkstra keeps one label for a node, and a class costs 1 + its budget in ms. When that finds nothing, it
moves up to ten flows, those with the most links on the newcomer's shortest paths, and tries again after each.
It has the use of our own test of a class, whose input shaping is tighter than Chameleon's.
"""

import heapq
from collections import Counter
from math import ceil
from typing import NamedTuple

import numba
import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from service.model.checker import check_held
from service.model.class_books import CELL, STRETCH
from service.model.flow import Allocation, Flow, Route
from service.model.ledger import Ledger
from service.solvers.routing.class_kernel.admission import admits
from service.solvers.routing.class_kernel.layout import INPUT, STATE
from service.solvers.routing.graph import graph_of

BUDGETS = (0.1e-3, 1e-3, 6e-3, 24e-3)
MOVES = 10
PENALTY = 30_000.0


class Books(NamedTuple):
    """What `admits` reads."""

    state: np.ndarray
    links: np.ndarray
    stretches: np.ndarray
    cells: np.ndarray
    inputs: np.ndarray


@numba.njit
def greedy(books, tails, heads, first_out, out_arcs, free, rest, extra, source, target, burst, deadline):
    """Each hop's link, class, entry and burst. `rest` is the least delay from each node to the target."""
    rate, reached = books.state[0].rate, np.full((len(rest), 4), -2)
    heap = [(0.0, 0.0, 0.0, -1, 0, -1, 0)]
    while heap and reached[target, 0] == -2:
        cost, delay, jitter, link, k, entry, grown = heapq.heappop(heap)
        node = source if link < 0 else heads[link]
        if reached[node, 0] > -2 or (link >= 0 and not admits(books, link, entry, k, float(grown))):
            continue
        reached[node] = link, k, entry, grown
        for out in out_arcs[first_out[node] : first_out[node + 1]]:
            row = books.links[out]
            if reached[heads[out], 0] > -2 or free[out] < rate:
                continue
            grown = ceil(burst + rate * (jitter + row.node_delay))
            for j in range(row.classes):
                wait = row.node_delay + row.budget[j]
                later = delay + wait + row.propagation
                if later + rest[heads[out]] <= deadline:
                    price = cost + 1 + 1e3 * row.budget[j] + extra[out, j]
                    heapq.heappush(heap, (price, later, jitter + wait, np.int64(out), j, link, grown))
    hops, node = [], target
    while reached[node, 0] >= 0:
        hops.append((reached[node, 0], reached[node, 1], reached[node, 2], reached[node, 3]))
        node = tails[reached[node, 0]]
    return hops[::-1]


class Rival:
    def __init__(self, topology):
        graph, links = graph_of(topology), len(topology.links)
        self.topology, self.graph = topology, graph
        self.tails, self.heads = graph.arcs["tail"].copy(), graph.arcs["head"].copy()
        rows, stretches, self.cell = [], [], {}
        for at, link in enumerate(topology.links):
            keys = [(e, k) for e in (-1, *graph.arcs_into(self.tails[at])) for k in range(len(link.classes))]
            stretches.append((len(rows), len(keys)))
            for entry, k in keys:
                self.cell[at, k, entry] = len(rows)
                rows.append((entry, k, 0, 0))
        cells, state = np.array(rows, CELL), np.zeros(1, STATE)
        state["mtu"] = topology.mtu
        self.books = Books(
            state, graph.class_links, np.array(stretches, STRETCH), cells, np.zeros(links + 2, INPUT)
        )
        self.bursts, self.rates, self.free = cells["bursts"], cells["rates"], graph.arcs["reservable"].copy()
        delays = np.zeros((graph.nodes, graph.nodes))
        delays[self.tails, self.heads] = graph.arcs["delay"]
        self.rest, self.hops = floyd_warshall(delays).T.copy(), floyd_warshall(delays, unweighted=True)
        self.no_extra = np.zeros((links, 8))
        self.flows, self.on_link = [], [set() for _ in range(links)]

    def offer(self, request):
        hops = self.search(request, self.no_extra) or self.make_room(request)
        if hops:
            self.flows.append((request, hops))
            self.book(len(self.flows) - 1, 1)
        return bool(hops)

    def make_room(self, request):
        source, target = self.ends(request)
        via = self.hops[source, self.tails] + 1 + self.hops[self.heads, target]
        wanted = np.flatnonzero(via == self.hops[source, target]).tolist()
        sharing = Counter()
        for link in wanted:
            sharing.update(self.on_link[link])
        for number, _ in sharing.most_common(MOVES):
            other, old = self.flows[number]
            extra = self.no_extra.copy()
            extra[wanted] = PENALTY
            for link, k, _, _ in old:
                extra[link, k] *= 2
            self.book(number, -1)
            self.flows[number] = other, (new := self.search(other, extra) or old)
            self.book(number, 1)
            if new != old and (hops := self.search(request, self.no_extra)):
                return hops
        return []

    def ends(self, request):
        return self.topology.node_index[request.source], self.topology.node_index[request.destination]

    def search(self, request, extra):
        source, target = self.ends(request)
        self.books.state["rate"] = request.rate
        shape = self.tails, self.heads, self.graph.first_out, self.graph.out_arcs
        asked = source, target, request.burst, request.deadline
        return greedy(self.books, *shape, self.free, self.rest[target], extra, *asked)

    def book(self, number, sign):
        request, hops = self.flows[number]
        for link, k, entry, burst in hops:
            self.bursts[self.cell[link, k, entry]] += sign * burst
            self.rates[self.cell[link, k, entry]] += sign * request.rate
            self.free[link] -= sign * request.rate
            (self.on_link[link].add if sign > 0 else self.on_link[link].remove)(number)

    def confirm(self):
        """Its flows must pass the same checker as ours."""
        flows = []
        for number, (request, hops) in enumerate(self.flows):
            links, classes = zip(*((self.graph.link_ids[link], k) for link, k, _, _ in hops), strict=True)
            held = Allocation(links, (request.rate,) * len(links), classes)
            flows.append(Flow(str(number), request, Route(held, False, 1.0, 0.0)))
        assert not check_held(Ledger(self.topology, flows).snapshot(), flows)

"""Where a link-state IGP sends traffic. Links that are down carry nothing; draining ones still do."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from service.model.cables import Cable
from service.model.errors import InvalidRequest, unknown_name
from service.model.network import Topology
from service.model.traffic.matrices import Pair, Routing, all_pairs

_TIE = 1e-12
"""Path metrics this close, relatively, are equal: 0.1 + 0.2 ties with 0.3."""
_LEAST_METRIC = 1e-12
"""As a share of the largest. A metric that vanished in a sum would let traffic circle."""
_CONSERVED = 1e-3
"""Leaves room for shares written as 0.3333."""


class Igp:
    """The converged state of the network without the links in `failed`."""

    def __init__(self, topology: Topology, failed: Collection[str] = ()) -> None:
        self.topology = topology
        self._pairs = all_pairs(topology)
        links, size = topology.links, len(topology.nodes)
        self._tails = np.array([topology.node_index[link.source] for link in links], dtype=int)
        self._heads = np.array([topology.node_index[link.target] for link in links], dtype=int)
        usable = np.array([link.status != "down" and link.id not in failed for link in links], dtype=bool)
        metrics = np.array([link.igp_metric for link in links], dtype=float)
        metrics = np.maximum(metrics / (metrics.max(initial=0) or 1), _LEAST_METRIC)
        least = np.full((size, size), np.inf)
        np.minimum.at(least, (self._tails[usable], self._heads[usable]), metrics[usable])
        distance = dijkstra(csr_array(np.where(np.isfinite(least), least, 0)))
        here, there = distance[self._tails], distance[self._heads]
        # Links × destinations: whether the link is one of its source's next hops.
        self.next_hops = usable[:, None] & (there < here) & (metrics[:, None] + there <= here * (1 + _TIE))

    @cached_property
    def routing(self) -> Routing:
        """ECMP: each node splits a destination's traffic evenly over its next hops, parallel links included.

        The rows are `topology.links` and the columns `all_pairs`. A pair without a path crosses no link.
        """
        size, count = len(self.topology.nodes), len(self.topology.links)
        links, destinations = np.nonzero(self.next_hops)
        # A state is a node and a destination, and `reached` is states × pairs.
        before, after = self._tails[links] * size + destinations, self._heads[links] * size + destinations
        shares = 1 / np.bincount(before)[before]
        step = csr_array((shares, (after, before)), shape=(size * size, size * size))
        starts = np.flatnonzero(~np.eye(size, dtype=bool))
        reached = visited = csr_array(
            (np.ones(len(starts)), (starts, np.arange(len(starts)))), shape=(size * size, len(starts))
        )
        while reached.nnz:
            reached = step @ reached
            visited = visited + reached
        matrix = csr_array((shares, (links, before)), shape=(count, size * size)) @ visited
        matrix.sort_indices()
        return Routing(tuple(link.id for link in self.topology.links), self._pairs, matrix)

    def path(self, source: str, destination: str) -> tuple[str, ...] | None:
        """One shortest path, if there is any: at each node, the next hop whose link id sorts first."""
        links, index = self.topology.links, self.topology.node_index
        toward, path = self.next_hops[:, index[destination]], []
        while source != destination:
            hops = [links[hop] for hop in np.flatnonzero(toward & (self._tails == index[source])).tolist()]
            if not hops:
                return None
            link = min(hops, key=lambda link: link.id)
            path.append(link.id)
            source = link.target
        return tuple(path)


def igp_routing(topology: Topology) -> Routing:
    return Igp(topology).routing


def explicit_routing(topology: Topology, shares: Mapping[Pair, Mapping[str, float]]) -> Routing:
    """The given share of each link for these pairs, and the IGP's for all others. Raises `InvalidRequest`."""
    routing = igp_routing(topology)
    column = {pair: index for index, pair in enumerate(routing.pairs)}
    kept = np.ones(len(column))
    values, rows, columns = [], [], []
    for pair, by_link in shares.items():
        _check_shares(topology, pair, by_link)
        kept[column[pair]] = 0
        for link_id, share in by_link.items():
            values.append(float(share))
            rows.append(topology.link_index[link_id])
            columns.append(column[pair])
    given = csr_array((values, (rows, columns)), shape=routing.matrix.shape)
    return Routing(routing.links, routing.pairs, csr_array(routing.matrix.multiply(kept)) + given)


def _check_shares(topology: Topology, pair: Pair, by_link: Mapping[str, float]) -> None:
    def refuse(message: str) -> InvalidRequest:
        return InvalidRequest("routing", f"{pair[0]}->{pair[1]}: {message}")

    for node in pair:
        if node not in topology.node_index:
            raise refuse(unknown_name("node", node, topology.node_index))
    if pair[0] == pair[1]:
        raise refuse("the source and the destination must differ")
    surplus = {pair[0]: 1.0, pair[1]: -1.0}
    for link_id, share in by_link.items():
        if link_id not in topology.link_index:
            raise refuse(unknown_name("link", link_id, topology.link_index))
        if not 0 <= share <= 1:
            raise refuse(f"the share of link {link_id!r} must be between 0 and 1")
        link = topology.link(link_id)
        surplus[link.source] = surplus.get(link.source, 0) - share
        surplus[link.target] = surplus.get(link.target, 0) + share
    for node, amount in surplus.items():
        if abs(amount) > _CONSERVED:
            raise refuse(f"the shares into and out of node {node!r} differ by {abs(amount):.4g}")


def links_with_detours(topology: Topology, pairs: Sequence[Pair]) -> set[str]:
    """Every link on the IGP's path of a pair, with no cable cut or with any one.

    A cut off the path leaves it as it is.
    """
    intact, found = Igp(topology), set[str]()
    crossing: defaultdict[Cable, set[Pair]] = defaultdict(set)
    for pair in pairs:
        for link_id in intact.path(*pair) or ():
            found.add(link_id)
            for cable in topology.cables.of(link_id):
                crossing[cable].add(pair)
    for cable, moved in crossing.items():
        reconverged = Igp(topology, topology.cables.links(cable))
        for pair in moved:
            found.update(reconverged.path(*pair) or ())
    return found

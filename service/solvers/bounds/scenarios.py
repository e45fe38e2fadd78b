"""The states of the network that a bound covers, and the tunnel's path in each."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from service.model.errors import InvalidRequest, Refusal, unknown_name
from service.model.igp import Igp
from service.model.network import Topology
from service.model.traffic import Domain, Failures, Floats, Pair, Routing, Tunnel, align
from service.solvers.bounds.region import row_key


def outages(topology: Topology, failures: Failures) -> list[tuple[str, ...]]:
    """The links that fail together, starting with none."""
    if failures == "direction":
        return [(), *((link.id,) for link in topology.listed_links if link.status != "down")]
    return [(), *(topology.cuts() if failures == "link" else ())]


class FailureCase:
    """The network without the `failed` links, and its routing over `pairs`."""

    def __init__(self, domain: Domain, pairs: Sequence[Pair], failed: tuple[str, ...]) -> None:
        self.failed = failed
        self._domain, self._pairs = domain, pairs
        self._igp = Igp(domain.topology, failed)
        self._keys: dict[str, bytes] = {}

    @cached_property
    def routing(self) -> Routing:
        """Its rows are the topology's links."""
        explicit, links = self._domain.routing, self._domain.topology.links
        if explicit is None:
            return self._igp.routing.over(self._pairs)
        used = {link for link, load in zip(explicit.links, explicit.matrix.sum(axis=1), strict=True) if load}
        problems = [f"uses link {link!r}, which is down or gone" for link in sorted(used - self._working())]
        unknown = set(self._igp.routing.pairs) - set(explicit.pairs)
        problems += [f"does not route {source}->{target}" for source, target in sorted(unknown)[:1]]
        if problems:
            raise Refusal("stale_routing", f"the explicit routing {problems[0]}; give the routing again")
        ids = tuple(link.id for link in links)
        rows = align(explicit.matrix.T, explicit.links, ids).T
        return Routing(ids, explicit.pairs, rows).over(self._pairs)

    def _working(self) -> set[str]:
        return {link.id for link in self._domain.topology.links if link.status != "down"}

    def key(self, link: str) -> bytes:
        if link not in self._keys:
            self._keys[link] = row_key(self.routing.matrix, self.routing.link_index[link])
        return self._keys[link]

    def shares(self, links: Sequence[str]) -> Floats:
        matrix, dense = self.routing.matrix, np.zeros((len(links), len(self._pairs)))
        for row, link in zip(dense, links, strict=True):
            index = self.routing.link_index[link]
            span = slice(matrix.indptr[index], matrix.indptr[index + 1])
            row[matrix.indices[span]] = matrix.data[span]
        return dense

    def path(self, tunnel: Tunnel) -> tuple[str, ...]:
        """Its own links while they all work, and otherwise the IGP's."""
        if tunnel.links is not None and not set(tunnel.links) & set(self.failed):
            return tuple(tunnel.links)
        if (path := self._igp.path(tunnel.source, tunnel.destination)) is not None:
            return path
        ends = f"from {tunnel.source!r} to {tunnel.destination!r}"
        if not self.failed:
            raise Refusal("no_route", f"no path of working links leads {ends}")
        intact = FailureCase(self._domain, self._pairs, ()).path(tunnel)
        link = next(link for link in intact if link in self.failed)
        raise Refusal(
            "disconnected_by_failure",
            f"the failure of link {link!r} leaves no path {ends}; add a link, or ask without failures",
            link=link,
            failed_links=list(self.failed),
        )


def check_tunnel(topology: Topology, tunnel: Tunnel) -> None:
    """Raises `InvalidRequest`, or the `Refusal` `no_route` for a given link that is down."""
    for field, node in (("source", tunnel.source), ("destination", tunnel.destination)):
        if node not in topology.node_index:
            raise InvalidRequest(field, unknown_name("node", node, topology.node_index))
    if tunnel.source == tunnel.destination:
        raise InvalidRequest("destination", "must differ from the source")
    if not 0 <= tunnel.bandwidth < math.inf:
        raise InvalidRequest("bandwidth_bps", "must be zero or more")
    if not 0 < tunnel.mean_packet < math.inf:
        raise InvalidRequest("mean_packet_bytes", "must be more than zero")
    if tunnel.links is None:
        return
    visited = [tunnel.source]
    for link_id in tunnel.links:
        if link_id not in topology.link_index:
            raise InvalidRequest("links", unknown_name("link", link_id, topology.link_index))
        link = topology.link(link_id)
        if link.source != visited[-1]:
            raise InvalidRequest("links", f"{link_id!r} starts at {link.source!r}, not at {visited[-1]!r}")
        if link.target in visited:
            raise InvalidRequest("links", f"the path visits {link.target!r} twice")
        visited.append(link.target)
    if visited[-1] != tunnel.destination:
        raise InvalidRequest("links", f"the path ends at {visited[-1]!r}, not at {tunnel.destination!r}")
    for link_id in tunnel.links:
        if topology.link(link_id).status == "down":
            raise Refusal("no_route", f"link {link_id!r} is down; give other links, or none", link=link_id)

"""The tunnels of a probe: the delay that they really met, and the bound that a set gives them."""

from collections.abc import Sequence

import numpy as np

from service.model.errors import InvalidRequest, PathboundError, Refusal
from service.model.igp import Igp
from service.model.network import Topology
from service.model.traffic import Domain, Floats, Pair, Routing, TrafficSet, all_pairs
from service.solvers.bounds import bound_table
from service.solvers.traffic.context import check_pair
from service.solvers.traffic.results import TunnelsToTest

TOLERANCE = 1 + 1e-9
"""A sample on the set's boundary may attain the bound, and rounding must not count as an excess."""


class Tunnels:
    def __init__(self, topology: Topology, routing: Routing, probe: TunnelsToTest) -> None:
        if not 0 <= probe.bandwidth < np.inf:
            raise InvalidRequest("bandwidth_bps", "it must be a number, and not negative")
        if not 0 < probe.packet_bits < np.inf:
            raise InvalidRequest("mean_packet_bytes", "it must be a positive number")
        self.topology, self.probe = topology, probe
        self.routing = routing.over(all_pairs(topology))
        self._igp = Igp(topology)
        for index, pair in enumerate(probe.pairs or ()):
            self.check(pair, f"pairs[{index}].")
        paths = {pair: self._igp.path(*pair) for pair in probe.pairs or self.routing.pairs}
        self.paths = {pair: path for pair, path in paths.items() if path}
        if not self.paths:
            raise Refusal("no_route", "no two nodes are joined by links that are up")

    def check(self, pair: Pair, prefix: str) -> None:
        check_pair(self.topology, pair, prefix)
        if not self._igp.path(*pair):
            raise Refusal("no_route", f"no path leads from {pair[0]!r} to {pair[1]!r} over links that are up")

    def link_delays(self, rates: Floats) -> Floats:
        """Links × samples: the mean M/M/1 delay, infinite where the link is full."""
        domain = self._domain(TrafficSet())
        capacities = np.array([domain.capacity(link) for link in self.routing.links], dtype=float)
        spare = (capacities - self.probe.bandwidth - self.routing.loads(rates)).T
        delays = np.full(spare.shape, np.inf)
        np.divide(self.probe.packet_bits, spare, out=delays, where=spare > 0)
        return delays

    def delays(self, pair: Pair, link_delays: Floats) -> Floats:
        return np.asarray(link_delays[[self.routing.link_index[link] for link in self.paths[pair]]].sum(0))

    def bounds(self, traffic: TrafficSet, pairs: Sequence[Pair]) -> list[tuple[float, str | None]]:
        """Each pair's bound on queueing, or infinity with the link that the set can fill."""
        probe, found = self.probe, list[tuple[float, str | None]]()
        for (entry,) in bound_table(
            self._domain(traffic), pairs, [probe.bandwidth], mean_packet=probe.packet_bits
        ):
            if not isinstance(entry, PathboundError):
                found.append((entry.queueing, None))
            elif entry.code == "unbounded":
                found.append((np.inf, entry.facts["link"]))
            else:
                raise entry
        return found

    def _domain(self, traffic: TrafficSet) -> Domain:
        return Domain(self.topology, traffic, self.probe.reserved, routing=self.routing)

"""The question "how long does crossing this domain take, at worst?" and its answer. All of it pickles."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from service.model import ranges
from service.model.network import Topology
from service.model.traffic.matrices import Pair, Routing
from service.model.traffic.sets import TrafficSet

Method = Literal["branch_and_bound", "projection"]
Failures = Literal["none", "link", "direction"]
"""Which single failures a bound covers: none, a whole cable, or one direction of a link."""


@dataclass(frozen=True, eq=False)
class Domain:
    topology: Topology
    traffic: TrafficSet
    reserved: Mapping[str, float] = field(default_factory=dict)
    """Guaranteed reservations by link id. A link that is left out has none."""
    allowance: Mapping[str, float] = field(default_factory=dict)
    """Kept back for reservations to come, by link id."""
    routing: Routing | None = None
    """An explicit routing of the background, in place of the IGP's. It cannot reconverge after a failure."""

    def capacity(self, link_id: str) -> float:
        """What the background and the tunnel share."""
        taken = self.reserved.get(link_id, 0) + self.allowance.get(link_id, 0)
        return self.topology.link(link_id).capacity - taken


@dataclass(frozen=True, slots=True)
class Tunnel:
    source: str
    destination: str
    bandwidth: float
    links: tuple[str, ...] | None = None
    """The IGP's path, if none is given."""
    mean_packet: float = 12_000
    """Bits."""

    def __post_init__(self) -> None:
        ranges.at_least("bandwidth_bps", self.bandwidth)
        ranges.positive("mean_packet_bytes", self.mean_packet)


@dataclass(frozen=True, slots=True)
class Bound:
    """An upper bound on a tunnel's mean M/M/1 delay, in seconds. It does not bound each packet's delay."""

    delay: float
    """`queueing` plus the propagation and node delays of `links`."""
    queueing: float
    attained: float
    """The queueing delay under `worst_case`. The true maximum lies between this and `queueing`."""
    gap: float
    """(queueing − attained) / queueing."""
    optimal: bool
    """Whether the gap closed."""
    links: tuple[str, ...]
    """The tunnel's path in the worst case: after the failure, if there is one."""
    loads: tuple[float, ...]
    """The background load on each of `links` under `worst_case`."""
    worst_case: Mapping[Pair, float]
    """A matrix of the set, without its zeros. Empty if the caller asked to leave it out."""
    failed_links: tuple[str, ...]
    """Empty if the intact network is the worst."""
    solve_time: float

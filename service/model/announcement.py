"""An announcement's terms, its table, and the conditions under which that table stays true.

Every field is a value that JSON returns unchanged, so the store keeps these as they are.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.model import ranges
from service.model.network import Topology
from service.model.snapshot import Snapshot


@dataclass(frozen=True)
class Terms:
    """What the operator asked for. A renewal and a successor are computed on the same terms."""

    asn: int
    border_nodes: list[str]
    bandwidths: list[int]
    traffic_model: str
    validity: float
    allowance: int | None
    allowance_share: float | None
    """Of each link's capacity, if `allowance` is None."""
    single_failure: bool
    mean_packet: int
    prefixes: dict[str, list[str]]

    def __post_init__(self) -> None:
        for bandwidth in self.bandwidths:
            ranges.whole("bandwidth_classes_bps", bandwidth)
        ranges.positive("validity_s", self.validity)
        ranges.whole("allowance_bps", self.allowance or 0)
        ranges.at_least("allowance_share", self.allowance_share or 0)
        ranges.positive("mean_packet_bytes", self.mean_packet)

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [(one, other) for one in self.border_nodes for other in self.border_nodes if one != other]

    def allowances(self, snapshot: Snapshot) -> dict[str, int]:
        """By link id. Keeping back more than can still be reserved would only loosen the bounds."""
        return {
            link.id: min(self._wanted(link.capacity), max(snapshot.free(link.id), 0))
            for link in snapshot.topology.links
        }

    def _wanted(self, capacity: int) -> int:
        return math.ceil(capacity * (self.allowance_share or 0)) if self.allowance is None else self.allowance


class Offer(NamedTuple):
    source: str
    destination: str
    bandwidth: int
    microseconds: int
    """The bound, rounded up."""


class Omission(NamedTuple):
    """Why a pair and class is not offered. For the operator alone."""

    source: str
    destination: str
    bandwidth: int
    code: str
    detail: str


class Reason(NamedTuple):
    """Why an announcement no longer holds. For the operator alone."""

    code: str
    detail: str


@dataclass(frozen=True)
class Promise:
    """A table holds while the traffic model and the IGP's graph are the same, and no link that it depends on
    has less unreserved capacity or more delay than it was computed with. One that covers failures also needs
    the same links to fail together.
    """

    traffic_model: str
    graph: str
    least_unreserved: dict[str, int]
    most_transit: dict[str, float]
    cuts: str | None = None
    """A digest of the failures covered; empty for none. 0.1.0 kept no record, and knew of no circuit."""

    @classmethod
    def on(cls, snapshot: Snapshot, terms: Terms, link_ids: Iterable[str]) -> "Promise":
        topology, allowance = snapshot.topology, terms.allowances(snapshot)
        least = {
            each: topology.link(each).capacity - snapshot.reserved(each) - allowance[each]
            for each in sorted(link_ids)
        }
        transit = {each: topology.transit[topology.link_index[each]] for each in least}
        return cls(
            terms.traffic_model,
            _graph(topology),
            least,
            transit,
            _cuts(topology) if terms.single_failure else "",
        )

    def broken_by(self, snapshot: Snapshot) -> Reason | None:
        """One array comparison, unless the topology is new. The traffic model is the caller's to watch."""
        topology = snapshot.topology
        ceilings = self._ceilings.get(topology)
        if ceilings is None:
            if reason := self._topology_fault(topology):
                return reason
            self._ceilings.clear()
            ceilings = self._ceilings[topology] = self._most_reserved(topology)
        over = snapshot.load["reserved"] > ceilings
        if not over.any():
            return None
        at = int(over.argmax())
        link = topology.links[at]
        if ceilings[at] < 0:
            return Reason("topology_changed", f"link {link.id!r} has lost capacity")
        return Reason(
            "allowance_exceeded",
            f"link {link.id!r} has {snapshot.reserved(link.id)} bit/s reserved, and at its capacity of"
            f" {link.capacity} bit/s the bounds allow for {ceilings[at]}",
        )

    def allowance_left(self, snapshot: Snapshot) -> dict[str, int]:
        """By link id, for a promise that the snapshot keeps."""
        return {
            each: snapshot.topology.link(each).capacity - snapshot.reserved(each) - least
            for each, least in self.least_unreserved.items()
        }

    @cached_property
    def _ceilings(self) -> dict[Topology, NDArray[np.int64]]:
        """Of the topology last seen."""
        return {}

    def _topology_fault(self, topology: Topology) -> Reason | None:
        if _graph(topology) != self.graph:
            return Reason("topology_changed", "the nodes, the working links or their IGP metrics changed")
        if topology.cables.names() if self.cuts is None else self.cuts and self.cuts != _cuts(topology):
            return Reason("topology_changed", "the circuits changed, so other links fail together")
        for link_id, most in self.most_transit.items():
            if topology.transit[topology.link_index[link_id]] > most:
                return Reason("topology_changed", f"the delay of link {link_id!r} or of its source grew")
        return None

    def _most_reserved(self, topology: Topology) -> NDArray[np.int64]:
        least = self.least_unreserved
        return np.array([link.capacity - least.get(link.id, 0) for link in topology.links], np.int64)


def _graph(topology: Topology) -> str:
    """A digest of all that the IGP's routes follow from, in whatever order it is listed."""
    nodes = sorted(topology.node_index)
    links = sorted(
        (link.id, link.source, link.target, float(link.igp_metric))
        for link in topology.links
        if link.status != "down"
    )
    return hashlib.sha256(json.dumps([nodes, links]).encode()).hexdigest()


def _cuts(topology: Topology) -> str:
    return hashlib.sha256(json.dumps(sorted(topology.cuts())).encode()).hexdigest()

"""Best-effort demands, the two delay models, and the problem of spreading the demands over paths."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from service.model import ranges
from service.model.errors import InvalidRequest
from service.model.network import Topology
from service.model.snapshot import Snapshot

Path = tuple[str, ...]
"""Link ids, from the source on."""
Algorithm = Literal["convex", "subgradient"]


@dataclass(frozen=True, slots=True)
class Demand:
    id: str
    source: str
    destination: str
    rate: int
    max_delay: float | None = None
    paths: tuple[Path, ...] = ()
    """The only paths that it may take. Without any, it may take all."""

    def __post_init__(self) -> None:
        ranges.at_least("rate_bps", self.rate)
        if self.max_delay is not None:
            ranges.positive("max_delay_ms", self.max_delay)


@dataclass(frozen=True, slots=True)
class Mm1:
    """d(f) = K/(C−f) + propagation + node delay. The objective is the mean delay, Σ f·d(f) / total demand."""

    mean_packet: float = 12_000

    def __post_init__(self) -> None:
        ranges.positive("delay_model.mean_packet_bytes", self.mean_packet)


@dataclass(frozen=True, slots=True)
class Quadratic:
    """d(f) = k·f²/(C−f), with f and C in Mbit/s, read as ms. The objective is Σ d(f)."""

    coefficients: Mapping[str, float] = field(default_factory=dict)
    default: float | None = None
    """The k of the links that `coefficients` leaves out."""

    def coefficient(self, link_id: str) -> float:
        """Raises `InvalidRequest` for a link that has none."""
        value = self.coefficients.get(link_id, self.default)
        if value is None or not 0 <= value < math.inf:
            raise InvalidRequest(
                "delay_model.coefficients", f"link {link_id!r} needs a coefficient of 0 or more"
            )
        return value


DelayModel = Mm1 | Quadratic


@dataclass(frozen=True, slots=True)
class Problem:
    """All that decides whether a set of splits is sound, and how good it is."""

    topology: Topology
    capacity: tuple[int, ...]
    """C for each of `topology.links`: its capacity, less what guaranteed flows have reserved."""
    demands: tuple[Demand, ...]
    delay_model: DelayModel = Mm1()
    bound_unused_paths: bool = False
    """Whether a demand's bound also holds on those of its listed paths that are open but carry nothing."""

    @classmethod
    def on(
        cls,
        network: Snapshot | Topology,
        demands: Iterable[Demand],
        delay_model: DelayModel | None = None,
        bound_unused_paths: bool = False,
    ) -> "Problem":
        """On what a snapshot's flows leave, or on the whole of a bare topology."""
        if isinstance(network, Snapshot):
            topology, reserved = network.topology, network.load["reserved"].tolist()
        else:
            topology, reserved = network, [0] * len(network.links)
        left = tuple(
            max(0, link.capacity - held) for link, held in zip(topology.links, reserved, strict=True)
        )
        return cls(topology, left, tuple(demands), delay_model or Mm1(), bound_unused_paths)

    def is_open(self, link_id: str) -> bool:
        """Whether a new split may cross the link: it exists, is up, and has capacity left."""
        index = self.topology.link_index.get(link_id)
        return index is not None and self.topology.links[index].status == "up" and self.capacity[index] > 0


@dataclass(frozen=True, slots=True)
class Options:
    """How to search, and how to tidy the result."""

    algorithm: Algorithm = "convex"
    time_limit: float = 60.0
    """Seconds. Past it, the best plan so far is finished and returned with its gap."""
    target_gap: float = 1e-4
    """The search may stop once it has proved this relative gap."""
    max_paths: int | None = None
    """For each demand."""
    min_share: float = 1e-3
    """A split under this share of its demand is dropped, unless no sound plan is found without it."""
    step: float | None = None
    """`subgradient` only: a fixed step, in place of its own choice."""
    max_rounds: int | None = None
    """`subgradient` only."""

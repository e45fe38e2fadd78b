"""The changes that a network's log records. Each one raises the network's revision by one.

No migration rewrites the log, so a field that is added to a flow or to a `Note` needs a default.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, cast, get_args

from service.model.flow import Flow, Move, MoveKind
from service.model.handover import Handover
from service.model.network import Topology
from service.model.topology_diff import Difference, differences
from service.store.db.rows import (
    flow_from_values,
    flow_to_row,
    flow_values,
    hops_of,
    marks_from_json,
    marks_to_json,
    retiring_from_row,
)

_MOST_IN_CAUSE = 5
_NO_HANDOVER = Handover()


@dataclass(frozen=True, slots=True)
class FlowAdmitted:
    kind: ClassVar[str] = "flow_admitted"
    flow: Flow
    handover: Handover = _NO_HANDOVER

    def payload(self) -> dict[str, Any]:
        return _whole(self.flow) | _handed_over(self.handover)


@dataclass(frozen=True, slots=True)
class FlowMoved:
    """The flow keeps its place in the order of admission."""

    move: Move
    handover: Handover = _NO_HANDOVER

    @property
    def kind(self) -> str:
        return self.move.kind

    def payload(self) -> dict[str, Any]:
        return _whole(self.move.flow) | {"cause": self.move.cause} | _handed_over(self.handover)


def _whole(flow: Flow) -> dict[str, Any]:
    return flow_to_row(flow) | {"hops": hops_of(flow)}


def _handed_over(handover: Handover) -> dict[str, Any]:
    retiring, marks, time = handover
    if not retiring and not marks:
        return {}
    queues = [queue._asdict() for queue in retiring]
    return {
        "retiring": queues,
        "marks": {link: marks_to_json(each) for link, each in marks.items()},
        "now": time,
    }


def handover_from_payload(payload: dict[str, Any]) -> Handover:
    if "now" not in payload:
        return _NO_HANDOVER
    marks = {link: marks_from_json(each) for link, each in payload["marks"].items()}
    return Handover(list(map(retiring_from_row, payload["retiring"])), marks, payload["now"])


def flow_from_payload(payload: dict[str, Any]) -> Flow:
    hops: list[Any] = [(*hop, None)[:4] for hop in payload["hops"]]  # 0.1.0 logged no class
    return flow_from_values(flow_values(payload), hops)


@dataclass(frozen=True, slots=True)
class FlowReleased:
    kind: ClassVar[str] = "flow_released"
    flow_id: str
    cause: str = "torn down"
    handover: Handover = _NO_HANDOVER

    def payload(self) -> dict[str, Any]:
        return {"id": self.flow_id, "cause": self.cause} | _handed_over(self.handover)


@dataclass(frozen=True, slots=True)
class TopologyReplaced:
    """Any change of topology. Other servers apply a patch's `Difference`s, or else reload."""

    kind: ClassVar[str] = "topology_replaced"
    topology: Topology
    previous: Topology | None = None
    """None for a new network, whose nodes and links are only counted."""
    changes: list[Difference] | None = field(default=None, compare=False)
    """Between the two, if they are at hand."""

    def payload(self) -> dict[str, Any]:
        changes = self.changes or (differences(self.previous, self.topology) if self.previous else [])
        is_patch = self.previous is not None and self.previous.shape is self.topology.shape
        cause = ", ".join(map(str, changes[:_MOST_IN_CAUSE]))
        if len(changes) > _MOST_IN_CAUSE:
            cause += f" and {len(changes) - _MOST_IN_CAUSE} more"
        return {
            "cause": cause or None,
            "nodes": len(self.topology.nodes),
            "links": len(self.topology.links),
            "changes": [each._asdict() for each in changes],
            "patch": int(is_patch),  # a number, which the API leaves out
        }


@dataclass(frozen=True, slots=True)
class TopologyPatched:
    """A `TopologyReplaced`, as another server reads it from the log."""

    changes: list[Difference]


_NOTES: dict[str, type["Note"]] = {}


@dataclass(frozen=True)
class Note:
    """A change to an area's own tables, which that area writes itself: see `Draft.write`.

    A subclass names its `kind`, and has fields that JSON returns unchanged. Caches advance past it.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        _NOTES[cls.kind] = cls

    def payload(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class TrafficModelStored(Note):
    """Created or replaced."""

    kind: ClassVar[str] = "traffic_model_stored"
    name: str


@dataclass(frozen=True)
class TrafficModelDeleted(Note):
    kind: ClassVar[str] = "traffic_model_deleted"
    name: str


FlowEvent = FlowAdmitted | FlowMoved | FlowReleased
Event = FlowEvent | TopologyReplaced | Note


def replayable(kind: str, payload: dict[str, Any]) -> Event | TopologyPatched | None:
    """The logged event, or None if a cache cannot advance by it."""
    if kind == FlowAdmitted.kind:
        return FlowAdmitted(flow_from_payload(payload), handover_from_payload(payload))
    if kind in get_args(MoveKind):
        move = Move(cast(MoveKind, kind), flow_from_payload(payload), payload["cause"])
        return FlowMoved(move, handover_from_payload(payload))
    if kind == FlowReleased.kind:
        return FlowReleased(payload["id"], payload["cause"], handover_from_payload(payload))
    if kind == TopologyReplaced.kind and payload.get("patch"):
        return TopologyPatched([Difference(**each) for each in payload["changes"]])
    if kind not in _NOTES:
        return None
    try:
        return _NOTES[kind](**payload)
    except TypeError:  # another version wrote it, with fields that no default makes up for
        return None

"""Networks, nodes and links."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_serializer,
)

from api_schemas.addresses import Address, Label, LabelDepth, of_one_family
from api_schemas.common import (
    MAX_DELAY_MS,
    MAX_RATE_BPS,
    NUMBER,
    Delay,
    Id,
    Page,
    Rate,
    Request,
    Response,
    Slack,
    Text,
)
from api_schemas.lengths import MAX_LINKS, MAX_NODES, AtMost, Labels

Scheduler = Literal["wfq", "qfq", "scfq", "drr", "priority"]
LinkStatus = Literal["up", "down", "draining"]


def _numbers_name_groups(groups: object) -> object:
    if isinstance(groups, list):
        return [str(group) if type(group) is int else group for group in groups]
    return groups


_Price = Annotated[float, Field(ge=0, le=1e12), NUMBER]
_Latitude = Annotated[float, Field(ge=-90, le=90), NUMBER]
_Longitude = Annotated[float, Field(ge=-180, le=180), NUMBER]
_Reservable = Annotated[int, Field(ge=0, le=MAX_RATE_BPS), NUMBER]
_Metric = Annotated[float, Field(gt=0, le=2**32), NUMBER]
_Queues = Annotated[int, Field(ge=0, le=1_000_000), NUMBER]
_Kappa = Annotated[float, Field(ge=1, le=1_000_000), NUMBER]
_Groups = Annotated[Labels, BeforeValidator(_numbers_name_groups)]
_SELDOM_SET = Field(exclude_if=lambda value: value is None)
"""Left out of the JSON while it is null, so that it adds nothing to a large topology."""
_SeldomSet = Annotated[Id | None, _SELDOM_SET]
_Address = Annotated[Address | None, _SELDOM_SET]
_Label = Annotated[Label | None, _SELDOM_SET]
_KEPT: Any = None
"""The default of a patch's field that may be left out, but may not be null."""


class Node(Request):
    id: Id
    name: Text | None = None
    delay_ms: Delay = Field(default=0.04, description="The longest that a packet takes to cross the node.")
    lat: _Latitude | None = None
    lon: _Longitude | None = None
    status: LinkStatus = Field(default="up", description="Acts on all of its links, which keep their own.")
    router_id: _Address = Field(default=None, description="The address that other routers know it by.")
    sid: _Label = Field(default=None, description="Its node SID, as an MPLS label and not as an index.")
    max_sid_depth: Annotated[LabelDepth | None, _SELDOM_SET] = Field(
        default=None, description="The most labels that it can push on a packet."
    )


class TrafficClass(Request):
    """One FIFO queue of a `priority` link."""

    budget_ms: Annotated[float, Field(ge=1e-6, le=MAX_DELAY_MS), NUMBER] = Field(
        description="No packet of the class spends longer on the link, its sending included."
    )
    buffer_bytes: Annotated[int, Field(ge=1, le=10**12), NUMBER] | None = Field(
        default=None, description="What the device has for it. Unset, the schedule says what it needs."
    )


_Classes = Annotated[list[TrafficClass], Field(max_length=8)]


class Link(Request):
    """One direction of a link. Parallel links are ordinary."""

    id: Id
    source: Id
    target: Id
    capacity_bps: Rate = Field(description="The speed on the wire.")
    delay_ms: Delay = Field(description="Propagation delay.")
    scheduler: Scheduler = "wfq"
    reservable_bps: _Reservable | None = Field(
        default=None, description="How much flows may reserve. Unset, it follows the capacity."
    )
    rate_cost: _Price = Field(default=1, description="Cost of each reserved Mbit/s.")
    fixed_cost: _Price = Field(default=0, description="Cost of crossing the link, at any rate.")
    igp_metric: _Metric = 1
    best_effort_queues: _Queues = Field(
        default=0, description="Queues beside the guaranteed flows. They add latency on `scfq` and `drr`."
    )
    drr_kappa: _Kappa = Field(
        default=1, description="On `drr`, the least quantum is the MTU over this. The device must take it."
    )
    srlgs: _Groups = Field(default_factory=list, description="Shared-risk link groups.")
    tags: Labels = Field(default_factory=list)
    status: LinkStatus = Field(default="up", description="Only a link that is `up` takes new flows.")
    classes: _Classes = Field(
        default_factory=list,
        description="On `priority`, from class 0, the highest, down. Without any it gets four for its speed.",
    )
    circuit: _SeldomSet = Field(
        default=None,
        description="Links with the same circuit are one cable, and fail together."
        " Without one, a link and its only reverse are one cable.",
    )
    source_port: _SeldomSet = Field(
        default=None,
        description="The port of `source` that it leaves by. Links on one port share its capacity.",
    )
    target_port: _SeldomSet = Field(default=None, description="The port of `target` that it arrives at.")
    adjacency_sid: _Label = Field(default=None, description="The MPLS label that makes `source` send on it.")
    local_address: _Address = Field(default=None, description="The address of `source` on it.")
    remote_address: _Address = Field(default=None, description="The address of `target` on it: the next hop.")

    @field_validator("target")
    @classmethod
    def _not_a_loop(cls, target: str, info: ValidationInfo) -> str:
        if target == info.data.get("source"):
            raise ValueError("must differ from source")
        return target

    @field_validator("reservable_bps")
    @classmethod
    def _within_capacity(cls, reservable: int | None, info: ValidationInfo) -> int | None:
        if reservable is not None and reservable > info.data.get("capacity_bps", MAX_RATE_BPS):
            raise ValueError("must not exceed capacity_bps")
        return reservable

    @field_validator("remote_address")
    @classmethod
    def _of_one_family(cls, remote: str | None, info: ValidationInfo) -> str | None:
        if not of_one_family(remote, info.data.get("local_address")):
            raise ValueError("must be of the same IP version as local_address")
        return remote


class _Patch(Request):
    clear_overrides: StrictBool = Field(
        default=False, description="Forget which attributes were patched before. Their values stay."
    )

    @model_serializer
    def _only_what_was_set(self) -> dict[str, Any]:
        """A null that was set is sent, since it differs from a field that is left out."""
        return {name: value for name, value in self if name in self.model_fields_set}


class NodePatch(_Patch):
    """What is left out stays as it is. Null removes what a node need not have."""

    id: Id = Field(default=_KEPT, description="Cannot change.")
    name: Text | None = None
    delay_ms: Delay = _KEPT
    lat: _Latitude | None = None
    lon: _Longitude | None = None
    status: LinkStatus = _KEPT
    router_id: Address | None = None
    sid: Label | None = None
    max_sid_depth: LabelDepth | None = None


class LinkPatch(_Patch):
    """What is left out stays as it is. Null removes a circuit, a port, an address or a SID."""

    id: Id = Field(default=_KEPT, description="Cannot change.")
    source: Id = _KEPT
    target: Id = _KEPT
    capacity_bps: Rate = _KEPT
    delay_ms: Delay = _KEPT
    scheduler: Scheduler = _KEPT
    reservable_bps: _Reservable | None = Field(
        default=None, description="A number outlasts changes of capacity. Null follows the capacity again."
    )
    rate_cost: _Price = _KEPT
    fixed_cost: _Price = _KEPT
    igp_metric: _Metric = _KEPT
    best_effort_queues: _Queues = _KEPT
    drr_kappa: _Kappa = _KEPT
    srlgs: _Groups = _KEPT
    tags: Labels = _KEPT
    classes: _Classes = _KEPT
    circuit: Id | None = None
    source_port: Id | None = None
    target_port: Id | None = None
    adjacency_sid: Label | None = None
    local_address: Address | None = None
    remote_address: Address | None = None
    status: LinkStatus = _KEPT


class Topology(Request):
    """A whole network. What GET returns can be PUT back unchanged."""

    mtu_bytes: Annotated[int, Field(ge=1, le=1_000_000), NUMBER] = Field(
        default=1500,
        description="The largest packet on the wire. Like every size and rate, it counts all framing:"
        " Ethernet adds 38 bytes to an IP packet, so its usual MTU is 1538 here.",
    )
    default_slack: Slack | None = Field(
        default=None, description="The `slack` of flows that state none. Unset, the built-in policy applies."
    )
    switch_time_ms: Delay | None = Field(
        default=None,
        description="How long the controller may take to move a flow's traffic after a change. The flow's"
        " old queues stay for that long, and then until they have emptied. Unset, 1000.",
    )
    class_per_hop: StrictBool = Field(
        default=True,
        description="False gives each flow one class from end to end, for switches that only trust one tag.",
    )
    nodes: Annotated[list[Node], AtMost(MAX_NODES)]
    links: Annotated[list[Link], AtMost(MAX_LINKS)]


class NetworkSummary(Response):
    name: str
    nodes: int
    links: int
    flows: int
    revision: int = Field(description="Rises by one with each change.")


class NodeState(Node):
    model_config = ConfigDict(extra="ignore")

    overrides: list[str] = Field(description="The attributes that an operator has patched.")


class LinkState(Link):
    """A link with its load."""

    model_config = ConfigDict(extra="ignore")

    effective_status: LinkStatus = Field(description="The worst of its own status and those of its ends.")
    overrides: list[str] = Field(description="The attributes that an operator has patched.")
    reservable_limit_bps: int | None = Field(
        description="`reservable_bps` as it was set, even if the capacity is now less. Null if it follows."
    )
    reservable_bps: int
    reserved_bps: int
    free_bps: int
    flows: int = Field(description="How many flows hold a reservation here.")


class _Queue(Response):
    flow: str
    route_id: int = Field(
        default=0, description="With `flow`, it names the queue. See the flow's `route_id`."
    )
    rate_bps: int
    weight: float = Field(
        description="Its rate over the capacity. A device with coarser weights must round up."
    )
    quantum_bytes: float | None = Field(description="On `drr` links: whole bytes a round.")
    buffer_bytes: int = Field(description="On `priority` links: that of its whole class.")
    traffic_class: int | None = Field(default=None, description="On `priority` links.")
    burst_bytes: int | None = Field(
        default=None,
        description="On `priority` links: with `rate_bps`, the policer that it passes on reaching this link.",
    )


class ClassQueue(Response):
    """One class of a `priority` link, with its load."""

    traffic_class: int
    budget_ms: float
    buffer_bytes: int = Field(description="As stated, or else enough whichever flows come.")
    flows: int
    rate_bps: int
    burst_bytes: int = Field(description="The sum of its flows' bursts, as they have grown on the way here.")
    worst_ms: float | None = Field(
        description="How much of the budget its flows can need now. Null without any."
    )


class Queue(_Queue):
    """What to program for one flow on one link."""

    backup: bool = Field(description="Whether this is the flow's backup, which is idle until a failure.")
    usable_from: datetime | None = Field(default=None, description="It is idle until then.")


class RetiringQueue(_Queue):
    """The queue of a flow that has left or moved. Packets sent on its old path go on using it."""

    until: datetime = Field(description="Keep it until then, when it has surely emptied.")


class Schedule(Page[Queue]):
    """What to program on a link: a queue for each flow, and the share left for all other traffic.

    The weights may add up to more than 1 while some queues retire and others wait for them.
    """

    link: str
    scheduler: Scheduler
    capacity_bps: int
    revision: int = Field(description="Pages belong together only if they have the same revision.")
    classes: list[ClassQueue] = Field(default_factory=list, description="On `priority` links.")
    retiring: list[RetiringQueue] = Field(default_factory=list, description="All of them, on each page.")
    changes_at: datetime | None = Field(
        default=None, description="The schedule changes then, with no event. Read it again, and apply it."
    )
    least_quantum_bytes: int | None = Field(
        default=None, description="On `drr` links: no quantum is smaller. The device must not raise it."
    )
    best_effort_queues: int
    best_effort_weight: float = Field(description="The most that all other queues may get together.")
    best_effort_quantum_bytes: float | None = Field(description="The same in bytes a round, on `drr` links.")
    best_effort_note: str = Field(
        default="", description="How to serve other traffic, and how to get it a share."
    )

"""Guaranteed flows: requests, the paths that answer them, and the audit."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, StrictBool, ValidationInfo, field_validator

from api_schemas.addresses import Match
from api_schemas.changes import FlowMove, FlowTiming
from api_schemas.common import MAX_DELAY_MS, NUMBER, Id, Rate, Request, Response, Slack
from api_schemas.lengths import Labels, Names

Algorithm = Literal["exact", "misocp", "tph", "era", "swpf", "wspf"]
Objective = Literal["min_cost", "min_max_rate", "max_min_residual", "least_congestion"]
Protection = Literal["none", "link", "node", "srlg"]
FlowStatus = Literal["active", "down"]
_Lease = Annotated[float, Field(gt=0, le=10 * 365 * 86_400), NUMBER]


class FlowRequest(Request):
    """Traffic shaped by a token bucket, and the deadline that each of its packets must meet."""

    id: Id | None = Field(default=None, description="Choose one, and a retry cannot reserve twice.")
    source: Id
    destination: Id
    rate_bps: Rate = Field(description="The sustained rate on the wire, with all framing.")
    burst_bytes: Annotated[int, Field(ge=0, le=10**12), NUMBER] = Field(
        description="The bucket's depth, on the wire."
    )
    deadline_ms: Annotated[float, Field(ge=1e-6, le=MAX_DELAY_MS), NUMBER]
    peak_rate_bps: Rate | None = Field(default=None, description="A second bucket, one largest packet deep.")
    max_packet_bytes: Annotated[int, Field(ge=1, le=1_000_000), NUMBER] | None = Field(
        default=None,
        description="The flow's largest packet on the wire. Unset, the MTU. A smaller one needs less rate"
        " on `wfq` and `scfq` links.",
    )
    slack: Slack | None = Field(
        default=None,
        description="Plan for deadline × (1 − slack), so that later flows can share `scfq` and `drr` links."
        " 0 is none. Unset, the network's policy applies.",
    )
    algorithm: Algorithm = Field(
        default="exact",
        description="`exact` finds the optimum; so does `misocp`, far more slowly, with a general solver."
        " The rest are heuristics, which may refuse with `heuristic_gave_up`: `era` reserves one rate on"
        " every link, `tph` tries `era` and then `exact`, and `swpf` and `wspf` choose the best rates on"
        " the shortest-widest or widest-shortest path.",
    )
    objective: Objective = Field(
        default="min_cost",
        description="`min_cost` minimises `cost`, `min_max_rate` the largest rate reserved, and"
        " `max_min_residual` maximises the least capacity left free on the path's links."
        " Cost breaks the ties of those two. `least_congestion` prices each link and class by how scarce it"
        " is, which admits the most flows.",
    )
    exclude_links: Names = Field(default_factory=list)
    exclude_nodes: Names = Field(default_factory=list)
    max_hops: Annotated[int, Field(ge=1, le=1_000_000), NUMBER] | None = None
    max_labels: Annotated[int, Field(ge=1, le=255), NUMBER] | None = Field(
        default=None,
        description="Pin the path by adjacency SIDs: at most this many, and at most the source's"
        " `max_sid_depth`. If the source has a PCEP session, the path is set up there.",
    )
    exclude_srlgs: Names = Field(default_factory=list)
    require_tags: Labels = Field(default_factory=list, description="Every link must have all of these.")
    exclude_tags: Labels = Field(default_factory=list, description="No link may have any of these.")
    waypoints: list[Id] = Field(
        default_factory=list,
        max_length=16,
        description="Nodes to visit in this order. No node is visited twice.",
    )
    protection: Protection = Field(
        default="none",
        description="Also reserve a backup that meets the deadline, and shares no link with the path; or"
        " no link and no node but the ends and waypoints; or no link and no SRLG.",
    )
    priority: Annotated[int, Field(ge=0, le=7), NUMBER] = Field(
        default=7, description="0 is the highest. Flows are repaired in this order."
    )
    preempt: StrictBool = Field(
        default=False, description="If there is no room, displace flows of lower priority."
    )
    lease_s: _Lease | None = Field(
        default=None, description="Release the flow after this long, unless it is renewed."
    )
    match: Match | None = Field(default=None, description="How routers tell its packets from others.")
    time_budget_ms: Annotated[float, Field(gt=0, le=60_000), NUMBER] | None = Field(
        default=None,
        description="After this long, take the best answer so far. Unset, the server's budget applies."
        " It is not part of the flow, so a retry may change it.",
    )

    @field_validator("destination")
    @classmethod
    def _not_the_source(cls, destination: str, info: ValidationInfo) -> str:
        if destination == info.data.get("source"):
            raise ValueError("must differ from source")
        return destination

    @field_validator("peak_rate_bps")
    @classmethod
    def _not_under_the_rate(cls, peak: int | None, info: ValidationInfo) -> int | None:
        if peak is not None and peak < info.data.get("rate_bps", 0):
            raise ValueError("must be at least rate_bps")
        return peak


class Renewal(Request):
    lease_s: _Lease | None = Field(
        default=None, description="How long from now, this once. Unset, the flow's own `lease_s`."
    )


class Hop(Response):
    link: str
    source: str
    target: str
    rate_bps: int = Field(description="The rate reserved on this link.")
    latency_ms: float = Field(description="The scheduler's worst-case latency now, without propagation.")
    buffer_bytes: int = Field(description="Enough to lose no packet here, whichever flows come later.")
    traffic_class: int | None = Field(default=None, description="On a `priority` link. 0 is the highest.")


class Path(Response):
    """A request's fields, with the path and rates that answer it."""

    id: str | None
    source: str
    destination: str
    rate_bps: int
    burst_bytes: int
    deadline_ms: float
    peak_rate_bps: int | None
    max_packet_bytes: int | None = None
    slack: float | None
    algorithm: str
    objective: str
    exclude_links: list[str]
    exclude_nodes: list[str]
    max_hops: int | None
    max_labels: int | None = None
    exclude_srlgs: list[str]
    require_tags: list[str]
    exclude_tags: list[str]
    waypoints: list[str]
    protection: str
    priority: int
    preempt: bool
    lease_s: float | None
    match: Match | None = None
    hops: list[Hop] = Field(description="Empty while a flow is down.")
    backup_hops: list[Hop] | None = Field(
        description="Null without protection, or while no backup can be found."
    )
    backup_shares: list[str] = Field(
        default_factory=list,
        description="The links of the path whose cable the backup crosses too, so that one cut takes both."
        " Only a flow that was stored earlier can have any. It gets a better backup when there is one.",
    )
    delay_bound_ms: float | None = Field(
        description="No packet takes longer. Newcomers may raise it, up to the deadline. Null while down."
    )
    backup_delay_bound_ms: float | None
    cost: float = Field(description="Of the path and its backup together.")
    optimal: bool = Field(description="Whether the search proved that nothing was better.")
    gap: float = Field(
        description="Nothing was better by more than this share of the objective. A heuristic's is loose."
    )
    solve_ms: float = Field(description="All of the computation, and no I/O.")
    preempted: list[FlowMove] = Field(
        description="The flows that this call displaces, and what becomes of them. Empty in later answers."
    )
    warnings: list[str] = Field(default_factory=list, description="What is valid, but probably not meant.")


class Flow(FlowTiming, Path):
    """A path that is reserved."""

    id: str
    status: FlowStatus
    reason_code: str | None = Field(description="While it is down: the code that refused it a new path.")
    reason: str | None = Field(description="While it is down: what happened, and why no path was found.")
    expires_at: datetime | None = Field(description="When its lease ends.")
    dry_run: bool = Field(description="If true, this is what would be, and nothing was stored.")

    def as_request(self, **changes: object) -> FlowRequest:
        """The flow's request, with these fields changed: the body of a modification."""
        return FlowRequest.model_validate(self.model_dump(include=set(FlowRequest.model_fields)) | changes)


class Violation(Response):
    kind: str
    detail: str
    flow: str | None
    link: str | None


class Audit(Response):
    """Every promise of a network, recomputed from the stored rows."""

    ok: bool
    violations: list[Violation]
    flows: int = Field(description="How many flows were checked.")
    revision: int

"""Changes to a topology, what they do to flows, and the sweep of all single failures."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from api_schemas.common import Id, Request, Response
from api_schemas.lengths import MAX_LABELS, MAX_LINKS, MAX_NODES, AtMost
from api_schemas.topology import Link, LinkPatch, LinkState, NetworkSummary, Node, NodePatch, NodeState

MoveKind = Literal[
    "flow_modified", "flow_rerouted", "flow_switched", "flow_down", "flow_restored", "flow_renewed"
]
FailureKind = Literal["link", "node", "srlg", "circuit"]


class ReservedHop(Response):
    link: str
    rate_bps: int
    traffic_class: int | None = None


class FlowTiming(Response):
    """When a flow's source may use which path."""

    route_id: int | None = Field(
        default=None,
        description="Names the path's queues. A flow that moves or changes its traffic gets new queues, even"
        " on links that it used before. A backup that becomes the path keeps its own.",
    )
    usable_from: datetime | None = Field(
        default=None, description="The source must not send on these hops before then. Null is at once."
    )
    backup_route_id: int | None = None
    backup_usable_from: datetime | None = None
    switch_by: datetime | None = Field(
        default=None,
        description="The source must have left the path that it had before by then. If that is before"
        " `usable_from`, the two paths do not fit together, and it must pause.",
    )


class FlowMove(FlowTiming):
    """What a change does to one flow."""

    id: str
    kind: MoveKind = Field(
        description="`flow_rerouted`: another path, other rates, or a backup gained or lost."
        " `flow_switched`: its backup became its path. `flow_restored`: it was down."
    )
    cause: str
    reason_code: str | None = Field(description="With `flow_down`: the code that would refuse it now.")
    reason: str | None
    hops_before: list[ReservedHop]
    hops_after: list[ReservedHop]
    backup_hops_before: list[ReservedHop] | None
    backup_hops_after: list[ReservedHop] | None


class TopologyChange(Response):
    """How one node or link changed, or the network's own settings."""

    kind: Literal["network", "node", "link"]
    id: str | None = Field(description="Null for the network.")
    change: Literal["added", "changed", "removed"]
    before: dict[str, Any] | None = Field(description="The attributes that changed; all, if it was removed.")
    after: dict[str, Any] | None = Field(description="The attributes that changed; all, if it was added.")


class ChangeRequest(Request):
    """Edits that take effect together or not at all. They apply in the order of these fields."""

    remove_links: Annotated[list[Id], AtMost(MAX_LINKS)] = Field(default_factory=list)
    remove_nodes: Annotated[list[Id], AtMost(MAX_NODES)] = Field(
        default_factory=list, description="Their links go with them."
    )
    add_nodes: Annotated[list[Node], AtMost(MAX_NODES)] = Field(default_factory=list)
    add_links: Annotated[list[Link], AtMost(MAX_LINKS)] = Field(default_factory=list)
    patch_nodes: dict[Id, NodePatch] = Field(default_factory=dict, max_length=MAX_NODES)
    patch_srlgs: dict[Id, LinkPatch] = Field(
        default_factory=dict, max_length=MAX_LINKS, description="Every link of each group."
    )
    patch_circuits: dict[Id, LinkPatch] = Field(
        default_factory=dict, max_length=MAX_LINKS, description="Every link of each circuit, by its name."
    )
    patch_circuits_of: dict[Id, LinkPatch] = Field(
        default_factory=dict,
        max_length=MAX_LINKS,
        description="The same by the id of one link, so the cable needs no name. Both of these take the"
        " circuits as they were before the change.",
    )
    patch_links: dict[Id, LinkPatch] = Field(default_factory=dict, max_length=MAX_LINKS)


class ChangeReport(Response):
    """What a change did, or with `dry_run` would do."""

    dry_run: bool
    revision: int = Field(description="With the change and its moves; after a dry run, the one it assumed.")
    changes: list[TopologyChange] = Field(description="Empty if all was as asked, and for a new network.")
    moves: list[FlowMove] = Field(description="Flows that go down come first.")
    down: list[str] = Field(description="The flows that this change takes down.")
    still_draining: list[str] = Field(description="The flows that are left on a draining link.")


class LinkChanged(ChangeReport, LinkState):
    """The link as the change leaves it."""


class NodeChanged(ChangeReport, NodeState):
    """The node as the change leaves it."""


class NetworkChanged(ChangeReport, NetworkSummary):
    """The network as the change leaves it."""


class SweepRequest(Request):
    kinds: list[FailureKind] = Field(
        default=["link", "node", "srlg"],
        min_length=1,
        max_length=MAX_LABELS,
        description="What to fail, one at a time. A `link` is one direction, and a `circuit` a whole cable.",
    )


class FailureImpact(Response):
    """What the failure of one circuit, link, node or SRLG would do. The figures count flows."""

    kind: FailureKind
    id: str = Field(description="For a cable with no name, its links joined by ` + `.")
    links: list[str] = Field(default_factory=list, description="Those of a circuit.")
    down: int
    ending_here: int = Field(description="Those of `down` that start or end at the failed node.")
    lost_bps: int = Field(description="The sum of `rate_bps` over the flows that go down.")
    switched: int
    rerouted: int
    unprotected: int = Field(description="They keep a path, and are left without the backup that they had.")
    down_flows: list[str] = Field(description="Up to 100, highest priority first. A dry run names all.")


class SweepResult(Response):
    """The `result` of a failure sweep's job."""

    revision: int
    flows: int
    failures: list[FailureImpact] = Field(
        description="Worst first: by `down`, then `lost_bps`, `unprotected`, `rerouted` and `switched`."
    )

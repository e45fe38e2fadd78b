"""All that one device needs to keep the promises that cross it."""

from datetime import datetime

from pydantic import Field

from api_schemas.addresses import Match
from api_schemas.common import Response
from api_schemas.topology import Schedule


class PortConfig(Response):
    """The queues of one link that leaves the node."""

    interface: str | None = Field(description="The link's `source_port`.")
    reservable_bps: int
    shared: bool = Field(description="Whether it leads onto a LAN, whose switch has queues of its own.")
    schedule: Schedule = Field(description="Whole, on one page.")


class Policer(Response):
    """A token bucket that every packet of a source within its own passes."""

    rate_bps: int
    burst_bytes: int


class ForwardedPath(Response):
    """A flow's path or backup at one node: which packets, how many, and where to."""

    flow: str
    route_id: int = Field(description="With `flow`, it names the queue in the port's schedule.")
    backup: bool
    match: Match | None
    dscp: int = Field(description="Tells this path's packets from those of the flow's other paths.")
    head_end: bool = Field(description="Whether the path starts here, so that this node sets `dscp`.")
    policer: Policer
    link: str
    next_hop: str | None = Field(description="The `remote_address` of the link to the next real node.")
    usable_from: datetime | None = Field(description="The head end must not use it before then.")
    switch_by: datetime | None = Field(
        description="Until the path is usable, and no longer than this, the head end uses the one before."
    )
    overlaps: str | None = Field(
        description="An earlier flow at this node whose `match` takes some of the same packets."
    )


class NodeConfig(Response):
    """For any kind of device. A `retiring` queue keeps the classifier and the next hop that it had."""

    node: str
    revision: int
    changes_at: datetime | None = Field(description="It changes then, with no event. Read it again.")
    mtu_bytes: int
    delay_ms: float
    ports: list[PortConfig]
    paths: list[ForwardedPath] = Field(description="In order of admission.")


class LinuxCommand(Response):
    """To be run as it is, without a shell."""

    argv: list[str]
    stdin: str | None = None


class Unprogrammed(Response):
    """What Linux cannot be made to do. The flows concerned have no guarantee."""

    link: str
    flow: str | None = Field(description="Null for all flows of the link.")
    reason: str


class LinuxConfig(Response):
    """For a Linux router that has none of it yet. `pathbound agent` keeps one in step."""

    node: str
    revision: int
    changes_at: datetime | None
    commands: list[LinuxCommand] = Field(description="In the order to run them.")
    refused: list[Unprogrammed]
    warnings: list[str] = Field(description="Where the bounds do not count how Linux differs from the model.")

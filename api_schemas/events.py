"""A network's ordered log of changes."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from api_schemas.changes import FlowTiming, ReservedHop, TopologyChange
from api_schemas.common import Page, Response
from api_schemas.flows import FlowRequest

MAX_WAIT_S = 60
LOST_POSITION = ("events_expired", "position_ahead", "network_recreated")
"""The codes that ask a reader to resynchronise."""


class LoggedFlow(FlowTiming):
    """A flow as an event left it. Delay bounds and buffers depend on other flows: GET the flow for those."""

    request: FlowRequest
    status: Literal["active", "down"]
    hops: list[ReservedHop]
    backup_hops: list[ReservedHop] | None
    reason_code: str | None
    reason: str | None = Field(description="Why it is down.")
    expires_at: datetime | None = Field(description="When its lease ends.")


class RetiredHop(Response):
    """A queue that an event left to empty. The link's schedule lists it until then."""

    link: str
    flow: str
    route_id: int
    until: datetime


class Event(Response):
    """One change."""

    seq: int = Field(description="The network's revision after this event. Each is one more than the last.")
    position: str = Field(description="Opaque. Pass it as `after` to continue with the next event.")
    time: datetime
    kind: str = Field(description="Skip the kinds that you do not know: later versions add some.")
    actor: str | None = Field(default=None, description="Who made the change, if that is recorded.")
    cause: str | None = Field(default=None, description="Why, in a few words.")
    flow_id: str | None = None
    flow: LoggedFlow | None = Field(default=None, description="The whole flow, unless it was released.")
    retiring: list[RetiredHop] = Field(default_factory=list)
    changes: list[TopologyChange] | None = Field(default=None, description="To the nodes and the links.")
    details: dict[str, Any] = Field(default_factory=dict, description="What else this kind of event tells.")


class EventPage(Page[Event]):
    next: str | None = Field(description="`position` while more events are waiting, and otherwise null.")
    position: str = Field(description="Pass it as `after` to continue, even if this page is empty.")
    revision: int = Field(description="The `seq` of the network's latest event.")

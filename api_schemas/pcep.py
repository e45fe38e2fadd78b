"""Routers that speak PCEP with Pathbound."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from api_schemas.common import Response


class PcepPath(Response):
    """A path of the router (an LSP), and the flow that it is."""

    name: str = Field(description="Its symbolic name on the router.")
    origin: Literal["router", "pathbound"] = Field(description="Which side asked for it.")
    flow: str | None = Field(description="Null if it was refused, or is being removed.")
    state: Literal["pending", "in_step", "out_of_step"] = Field(
        description="`in_step` if the router reports the flow's labels; `pending` while it has yet to be told"
        " or to answer; `out_of_step` if it has other labels, or asks for what was refused."
    )
    reason: str | None
    labels: list[int] = Field(description="The flow's adjacency SIDs. Empty while it is down.")
    reported_labels: list[int | None] | None = Field(
        description="As the router last reported them. A hop that is not an MPLS label is null."
    )
    colour: int | None = Field(description="Of a policy that Pathbound set up. Steer traffic by it.")


class PcepRefusal(Response):
    """Why a request was answered with NO-PATH."""

    time: datetime
    destination: str = Field(description="The address that the router gave.")
    code: str
    detail: str


class PcepSession(Response):
    """A router's current or latest session, with any server."""

    network: str
    node: str
    address: str
    state: Literal["synchronising", "up", "down"]
    opened_at: datetime
    max_sid_depth: int | None = Field(description="As the router stated it. Null is no limit.")
    paths: list[PcepPath]
    refusals: list[PcepRefusal] = Field(description="The latest 20, oldest first.")

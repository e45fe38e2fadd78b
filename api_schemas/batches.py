"""Many flows at once: batches of admissions, and re-optimisation."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from api_schemas.changes import FlowMove
from api_schemas.common import NUMBER, Problem, Request, Response
from api_schemas.flows import Flow, FlowRequest

MAX_BATCH = 1_000
BatchMode = Literal["all_or_nothing", "as_many_as_fit"]


class BatchRequest(Request):
    flows: list[FlowRequest] = Field(
        description=f"At most {MAX_BATCH:,}. Give each an `id`, and a retry cannot reserve twice."
    )
    mode: BatchMode = Field(
        default="all_or_nothing", description="Either way, flows are placed highest priority first."
    )

    @field_validator("flows")
    @classmethod
    def _ids_differ(cls, flows: list[FlowRequest]) -> list[FlowRequest]:
        first: dict[str, int] = {}
        for at, flow in enumerate(flows):
            if flow.id is not None and first.setdefault(flow.id, at) != at:
                raise ValueError(f"{flow.id!r} is the id of both flows[{first[flow.id]}] and flows[{at}]")
        return flows


class BatchMember(Response):
    id: str | None = Field(description="Null for a refused flow that was given none.")
    outcome: Literal["admitted", "existing", "refused"]
    flow: Flow | None = Field(description="As it is with the whole batch in place.")
    problem: Problem | None = Field(description="Why it was refused.")


class BatchResult(Response):
    dry_run: bool
    admitted: int
    existing: int = Field(description="Already admitted, with the same id and request.")
    refused: int
    items: list[BatchMember] = Field(description="In the order of the request.")
    preempted: list[FlowMove] = Field(description="The flows that made way, and what became of them.")
    warnings: list[str] = Field(default_factory=list, description="What was assumed of a file, or left out.")


class ReoptimizationRequest(Request):
    min_gain: Annotated[float, Field(ge=0, lt=1), NUMBER] = Field(
        default=0.01, description="Move a flow only if that saves more than this share of its cost."
    )


class FlowSaving(Response):
    id: str
    cost_before: float
    cost_after: float
    saved: float = Field(description="Negative if a backup that shared a cable gave way to a dearer.")
    links_before: list[str]
    links_after: list[str] = Field(description="The same as before if only its rates or its backup changed.")


class ReoptimizationResult(Response):
    """The `result` of a re-optimisation's job."""

    dry_run: bool
    examined: int = Field(
        description="The active flows whose objective is `min_cost`, or whose backup shares a cable."
    )
    moved: int
    cost_before: float = Field(description="Of all flows, when the job started.")
    saved: float
    moves: list[FlowSaving] = Field(description="The 1,000 largest savings, largest first.")

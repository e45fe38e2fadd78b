"""The job that chooses the budgets of `priority` links."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from api_schemas.common import NUMBER, Request, Response
from api_schemas.flows import FlowRequest
from api_schemas.lengths import AtMost

MAX_SAMPLE = 10_000

BudgetMeasure = Literal["first_refusals", "overload"]


class BudgetRequest(Request):
    classes: Annotated[int, Field(ge=1, le=8), NUMBER] = Field(
        description="How many each `priority` link is to have, not counting best effort."
    )
    sample: Annotated[list[FlowRequest], AtMost(MAX_SAMPLE)] | None = Field(
        default=None, description="Requests like those that you expect. Unset, those of the flows in place."
    )
    measure: BudgetMeasure = Field(
        default="first_refusals",
        description="What is counted: the flows admitted before the tenth refusal, or of all `offered`."
        " `overload` admits more in the end, by refusing tight deadlines early.",
    )
    offered: Annotated[int, Field(ge=1, le=100_000), NUMBER] = Field(
        default=4000, description="The most requests of one replay. A shorter sample is repeated."
    )
    time_limit_s: Annotated[float, Field(gt=0, le=3000), NUMBER] = Field(
        default=60, description="For the tuning, which then proposes the best that it has."
    )
    apply: StrictBool = Field(default=False, description="Unless a flow would go down or lose its backup.")


class SpeedBudgets(Response):
    """For all `priority` links of one speed."""

    capacity_bps: int
    links: int
    budgets_ms: list[float] = Field(description="From class 0 down.")


class SampleAdmissions(Response):
    """What one set of budgets makes of the sample, from an empty network on."""

    admitted: int = Field(description="By `measure`. If it equals `offered`, the network never filled.")
    alone: int = Field(description="The sample's requests that would be admitted with no other flow there.")


class HarmedFlow(Response):
    id: str
    reason: str


class BudgetResult(Response):
    """The `result` of the job."""

    revision: int = Field(description="With the new budgets if they were applied; else the one examined.")
    measure: BudgetMeasure
    offered: int
    sample: int = Field(description="How many requests it had.")
    hopeless: int = Field(description="Those that no budget could serve. They are left out of all counts.")
    finished: bool = Field(description="False if the time limit ended the tuning.")
    budgets: list[SpeedBudgets] = Field(description="Empty if those in force are no worse.")
    before: SampleAdmissions
    after: SampleAdmissions
    applied: bool
    reason: str | None = Field(description="Why they were not applied, or with `apply` would not be.")
    harmed: list[HarmedFlow] = Field(description="Up to 100 flows that would go down or lose their backup.")
    moved: int = Field(description="Flows that get, or would get, another path, class or policer.")
    paused: int = Field(description="Those of them that must pause while old packets leave.")
    longest_pause_ms: float

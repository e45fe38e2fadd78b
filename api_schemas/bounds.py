"""Bounds on the mean delay across a network, and the tests of a traffic model against measurements."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from api_schemas.common import MAX_RATE_BPS, NUMBER, Id, Request, Response
from api_schemas.lengths import MAX_PAIRS, AtMost, Names
from api_schemas.traffic_models import NodePair, TrafficModel, TrafficModelRequest

Method = Literal["branch_and_bound", "projection"]
Failures = Literal["none", "link", "direction"]
Bandwidth = Annotated[int, Field(ge=0, le=MAX_RATE_BPS), NUMBER]
PacketSize = Annotated[float, Field(ge=1, le=10**6), NUMBER]


class Ends(NodePair):
    @field_validator("destination")
    @classmethod
    def _not_the_source(cls, destination: str, info: ValidationInfo) -> str:
        if destination == info.data.get("source"):
            raise ValueError("must differ from source")
        return destination


class BoundRequest(Ends):
    """A tunnel that shares its links' queues with background traffic."""

    traffic_model: Id
    links: Names | None = Field(default=None, min_length=1, description="Unset, the IGP's path.")
    bandwidth_bps: Bandwidth
    mean_packet_bytes: PacketSize = 1500
    method: Method = Field(
        default="branch_and_bound", description="Both are exact. `projection` is slower, and for short paths."
    )
    failures: Failures = Field(
        default="none",
        description="Also cover each single failure, with the IGP reconverged: of a `link` together with"
        " the rest of its circuit, or of one `direction`.",
    )
    time_budget_ms: Annotated[float, Field(gt=0, le=60_000), NUMBER] = Field(
        default=10_000, description="After this long, stop tightening. The answer is still an upper bound."
    )


class PairRate(Response):
    source: str
    destination: str
    rate_bps: int


class LinkLoad(Response):
    link: str
    capacity_bps: int
    reserved_bps: int = Field(description="By guaranteed flows.")
    background_bps: int = Field(description="Under `worst_case`.")


class Bound(Response):
    """Bounds the MEAN delay of M/M/1 queues. Unlike a guaranteed flow's bound, single packets exceed it."""

    delay_bound_ms: float = Field(description="`queueing_ms`, with the propagation and node delays.")
    queueing_ms: float
    attained_queueing_ms: float = Field(description="Under `worst_case`.")
    links: list[str] = Field(description="The tunnel's path; after the failure, if one is the worst case.")
    loads: list[LinkLoad] = Field(description="One for each of `links`.")
    failed_links: list[str] = Field(description="Empty if the intact network is the worst case.")
    gap: float = Field(description="1 − `attained_queueing_ms` / `queueing_ms`.")
    optimal: bool = Field(description="Whether the gap closed.")
    worst_case: list[PairRate] = Field(description="The traffic matrix, largest first and without its zeros.")
    solve_ms: float


class _Probe(Request):
    pairs: Annotated[list[Ends], AtMost(MAX_PAIRS)] | None = Field(
        default=None, min_length=1, description="The tunnels to test, on their IGP paths. Unset, every pair."
    )
    bandwidth_bps: Bandwidth = Field(default=0, description="Of each tunnel.")
    mean_packet_bytes: PacketSize = 1500


class BacktestRequest(_Probe):
    """Replay a trace on the network as it is now, and compare its mean delays with a model's bounds."""

    traffic_model: Id
    trace: Id = Field(description="For a fair test, one that the model did not learn from.")
    series: Ends | None = Field(default=None, description="Also return this pair's delay at every sample.")


class PairBacktest(Response):
    source: str
    destination: str
    links: list[str]
    delay_bound_ms: float | None = Field(description="Null if the model can fill `unbounded_link`.")
    queueing_ms: float | None = Field(description="The queueing part of the bound.")
    unbounded_link: str | None
    exceeded_samples: int = Field(description="Those above the bound, the saturated ones included.")
    exceedance: float = Field(description="Their share of all samples.")
    saturated_samples: int = Field(description="Those with a full link, and so an infinite delay.")
    peak_queueing_ms: float = Field(description="The greatest finite one.")
    peak_time: datetime
    worst_excess: float = Field(description="How far the peak is above `queueing_ms`, as a share of it.")


class DelaySeries(Response):
    pair: PairBacktest
    times: list[datetime]
    queueing_ms: list[float | None] = Field(description="Null where a link was full.")


class Backtest(Response):
    """The `result` of a backtest's job."""

    traffic_model: str
    trace: str
    samples: int
    filled_samples: int = Field(description="Those with a gap, which was filled on the high side.")
    exceedance: float = Field(description="Over all samples of all bounded pairs.")
    worst_exceedance: float = Field(description="On the worst pair.")
    unbounded_pairs: int
    pairs: list[PairBacktest] = Field(description="The most often exceeded first.")
    series: DelaySeries | None
    warnings: list[str]


class CalibrationRequest(_Probe, TrafficModelRequest):
    """Find the margin, for every constraint that names a trace, from those traces alone."""

    exceedance: Annotated[float, Field(ge=0, lt=1), NUMBER] = Field(
        default=0.001, description="The share of samples that may exceed the bound, on the worst pair."
    )
    store_as: Id | None = Field(
        default=None, description="Also PUT the model, with that margin, under this name."
    )


class Calibration(Response):
    """The `result` of a calibration's job."""

    margin: float
    exceedance: float = Field(description="As asked for.")
    needed_margin: float = Field(description="The least that met half of that rate on held-out data.")
    blocks: int = Field(description="The number of stretches of the trace that were held out in turn.")
    binding_pair: NodePair | None = Field(description="The pair that needed the most.")
    unbounded_pairs: int = Field(description="How many pairs have no finite bound at `margin`.")
    warnings: list[str]
    traffic_model: TrafficModel | None = Field(default=None, description="With `store_as`: what was stored.")

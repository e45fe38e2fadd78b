"""Bounds on the mean delay, backtests and calibrations."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from api_schemas.bounds import BacktestRequest, Bound, BoundRequest, CalibrationRequest
from api_schemas.jobs import Job
from service.api.http.computing import computing
from service.api.http.parameters import NetworkName, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.api.traffic import examples
from service.formats.wire import to_seconds
from service.operations.traffic import backtests, bounds, documents, parse

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Bounds"])


@router.post("/bounds", response_model=Bound, responses=documented(404, 409, 429))
@computing
def compute_bound(
    request: Request,
    network: NetworkName,
    body: Annotated[BoundRequest, Body(openapi_examples=examples.BOUND_REQUEST)],
) -> Response:
    """A tunnel's worst MEAN delay, with M/M/1 queues, over all the traffic that a model allows.

    Unlike a guaranteed flow's bound, it does not hold for each packet. Guaranteed reservations count as
    load, and nothing is reserved. If the traffic can fill a link, the answer is 409 `unbounded`, with `link`.
    """
    found = bounds.compute_bound(
        networks_of(request)[network],
        body.traffic_model,
        parse.tunnel(body),
        body.method,
        body.failures,
        to_seconds(body.time_budget_ms),
    )
    return respond(Bound, documents.bound(*found))


@router.post("/backtests", status_code=202, response_model=Job, responses=documented(404, 409))
def start_backtest(
    request: Request,
    network: NetworkName,
    body: Annotated[BacktestRequest, Body(openapi_examples=examples.BACKTEST_REQUEST)],
) -> Response:
    """Replay a trace on the network as it is now, and compare its mean delays with a model's bounds.

    The job's `result` has `exceedance`, `worst_exceedance` and `pairs`: for each, the worst first, how often
    (`exceedance`) and how far (`worst_excess`) its bound was exceeded. It has `series` if that was asked for.
    """
    return accepted(backtests.start_backtest(networks_of(request), network, body))


@router.post("/calibrations", status_code=202, response_model=Job, responses=documented(404, 409))
def start_calibration(
    request: Request,
    network: NetworkName,
    body: Annotated[CalibrationRequest, Body(openapi_examples=examples.CALIBRATION_REQUEST)],
) -> Response:
    """Find the margin that keeps the exceedance within a wanted rate, from the model's own traces.

    The job's `result` has `margin`, which replaces that of each constraint that names a trace. With
    `store_as`, the model is stored as the job succeeds, and the result has it as `traffic_model`.
    """
    return accepted(backtests.start_calibration(networks_of(request), network, body))

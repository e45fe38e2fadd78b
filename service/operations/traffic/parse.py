"""Requests about background traffic, in the model's terms."""

from api_schemas import traffic_models as wire
from api_schemas.bounds import BacktestRequest, BoundRequest, CalibrationRequest
from service.model import traffic_spec as spec
from service.model.traffic import Tunnel
from service.operations.traffic.sets import Definition
from service.worker import TunnelsToTest


def definition(body: wire.TrafficModelRequest) -> Definition:
    return Definition(
        [_spec(constraint) for constraint in body.constraints],
        {(each.source, each.destination): each.shares for each in body.routing or []},
        body.model_dump(mode="json", include={"constraints", "routing"}, exclude_none=True),
    )


def tunnel(body: BoundRequest) -> Tunnel:
    links = None if body.links is None else tuple(body.links)
    return Tunnel(body.source, body.destination, body.bandwidth_bps, links, 8 * body.mean_packet_bytes)


def probe(body: BacktestRequest | CalibrationRequest) -> TunnelsToTest:
    pairs = [(pair.source, pair.destination) for pair in body.pairs or []]
    return TunnelsToTest(pairs or None, body.bandwidth_bps, 8 * body.mean_packet_bytes)


def _spec(given: wire.Constraint) -> spec.Spec:
    match given:
        case wire.HoseConstraint():
            return spec.HoseSpec(
                trace=given.trace, sent=given.sent_bps, received=given.received_bps, margin=given.margin
            )
        case wire.LinkLoadConstraint():
            return spec.LinkLoadSpec(trace=given.trace, limits=given.limits_bps, margin=given.margin)
        case wire.StatisticalConstraint():
            return spec.StatisticalSpec(
                trace=given.trace,
                mean=given.mean_bps,
                covariance=given.covariance_bps2,
                radius=given.radius,
                coverage=given.coverage,
                margin=given.margin,
            )
        case wire.PredictionConstraint():
            return spec.PredictionSpec(
                trace=given.trace,
                intervals=None if given.intervals is None else list(map(_interval, given.intervals)),
                confidence=given.confidence,
                period=given.period_s,
                horizon=given.horizon_s,
                margin=given.margin,
            )
        case wire.LinearConstraint():
            return spec.LinearSpec(rows=list(map(_row, given.rows)), margin=given.margin)


def _interval(given: wire.DemandInterval) -> spec.Interval:
    return spec.Interval(given.source, given.destination, given.low_bps, given.high_bps)


def _row(given: wire.LinearRow) -> spec.LinearRow:
    terms = [spec.Term(term.source, term.destination, term.coefficient) for term in given.terms]
    return spec.LinearRow(terms, given.limit_bps)

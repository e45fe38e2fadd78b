"""Demands, between the wire and the model."""

from api_schemas import demands as wire
from service.formats.wire import to_ms, to_seconds
from service.model.demand import Demand
from service.operations.rebalancing import demands


def _bound(max_delay_ms: float | None) -> float | None:
    return None if max_delay_ms is None else to_seconds(max_delay_ms)


def parse_demand(given: wire.Demand) -> Demand:
    paths = tuple(map(tuple, given.paths or ()))
    return Demand(
        given.id, given.source, given.destination, given.rate_bps, _bound(given.max_delay_ms), paths
    )


def parse_choice(given: wire.FromTrace) -> demands.TraceChoice:
    time = None if given.time is None else given.time.timestamp()
    return demands.TraceChoice(
        given.trace, time, given.sample, given.percentile, given.scale, _bound(given.max_delay_ms)
    )


def demand(value: Demand) -> wire.Demand:
    return wire.Demand(
        id=value.id,
        source=value.source,
        destination=value.destination,
        rate_bps=value.rate,
        max_delay_ms=None if value.max_delay is None else to_ms(value.max_delay),
        paths=list(map(list, value.paths)) or None,
    )

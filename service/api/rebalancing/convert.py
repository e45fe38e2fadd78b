"""Demands, between the wire and the model."""

from api_schemas import demands as wire
from service.formats.wire import Conversion, to_seconds
from service.model.demand import Demand
from service.operations.rebalancing import demands

_DEMAND = Conversion(wire.Demand, Demand, without=("paths",))


def parse_demand(given: wire.Demand) -> Demand:
    return Demand(**_DEMAND.to_arguments(given), paths=tuple(map(tuple, given.paths or ())))


def parse_choice(given: wire.FromTrace) -> demands.TraceChoice:
    time = None if given.time is None else given.time.timestamp()
    bound = None if given.max_delay_ms is None else to_seconds(given.max_delay_ms)
    return demands.TraceChoice(given.trace, time, given.sample, given.percentile, given.scale, bound)


def demand(value: Demand) -> wire.Demand:
    return wire.Demand(**_DEMAND.to_wire(value), paths=list(map(list, value.paths)) or None)

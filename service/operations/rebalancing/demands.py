"""Replace, list and delete a network's demands. What is refused changes nothing."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from api_schemas.common import MAX_RATE_BPS
from service import worker
from service.formats.demands import pair_id, read_demands
from service.formats.errors import FormatError
from service.formats.tabular import TableOptions
from service.model.demand import Demand
from service.model.errors import InvalidRequest, unknown_name
from service.model.network import Topology
from service.model.plan_checker import path_fault
from service.model.traffic import Floats
from service.operations.paging import Page, Window
from service.operations.traffic.stored import load_trace
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.rebalancing import demands as rebalancing_demands

Fault = Callable[[int, str, str], InvalidRequest]
"""Of a demand's index, its field and a message: the error, in the terms of the input that it came from."""

_SAME_TIME = 1e-3


class Stored(NamedTuple):
    demands: Sequence[Demand]
    revision: int
    warnings: list[str]


class TraceChoice(NamedTuple):
    """Exactly one of `time`, `sample` and `percentile` is set."""

    trace: str
    time: float | None
    sample: int | None
    percentile: float | None
    scale: float
    max_delay: float | None


def put_demands(network: StoredNetwork, demands: Sequence[Demand]) -> Stored:
    return _replace(
        network, demands, lambda at, field, text: InvalidRequest(f"demands[{at}].{field}", text), []
    )


def put_csv(network: StoredNetwork, data: bytes, options: TableOptions) -> Stored:
    try:
        demands, lines, warnings = read_demands(data, network.current().snapshot.topology, options)
    except FormatError as error:
        raise InvalidRequest("body", error.detail) from None

    def fault(at: int, field: str, text: str) -> InvalidRequest:
        return InvalidRequest("body", f"line {lines[at]}, {field}: {text}")

    return _replace(network, demands, fault, warnings)


def put_from_trace(network: StoredNetwork, choice: TraceChoice) -> Stored:
    """Gaps are filled as for a traffic model: with the pair's highest rate nearby."""
    field = "from_trace.trace"
    with network.read() as (reader, view):
        trace, routing, _ = load_trace(reader, view.head.network_id, choice.trace, field)
    times, samples, _ = worker.fill_gaps(trace, routing.over(trace.pairs), field)
    gaps = np.isnan(trace.rates)
    if choice.percentile is None:
        row = _row(times, choice)
        rates, gaps = samples[row], gaps[row]
    else:
        rates = np.percentile(samples, choice.percentile, axis=0)
    rates = np.rint(rates * choice.scale)
    if not 1 <= rates.max() <= MAX_RATE_BPS:
        message = f"the highest rate would be {rates.max():g} bit/s, and must be from 1 to {MAX_RATE_BPS:g}"
        raise InvalidRequest("from_trace", message)
    demands = [
        Demand(pair_id(*pair), *pair, int(rate), choice.max_delay)
        for pair, rate in zip(trace.pairs, rates.tolist(), strict=True)
        if rate
    ]
    warnings = [f"gaps that took their pair's highest rate nearby: {gaps.sum():,}"] if gaps.any() else []

    def fault(at: int, _: str, text: str) -> InvalidRequest:
        return InvalidRequest(field, f"its pair {demands[at].id} does not fit the network: {text}")

    return _replace(network, demands, fault, warnings)


def list_demands(
    network: StoredNetwork, window: Window, source: str | None, destination: str | None
) -> Page[Demand]:
    with network.read() as (reader, (head, snapshot)):
        known = snapshot.topology.node_index
        found = rebalancing_demands.page(
            reader, head.network_id, window.after, window.lookahead, source=source, destination=destination
        )
    for field, node in (("source", source), ("destination", destination)):
        if not found and node is not None and node not in known:
            raise InvalidRequest(field, unknown_name("node", node, known))
    return window.of_fetched(found)


def delete_demands(network: StoredNetwork) -> None:
    def delete(draft: Draft) -> None:
        if rebalancing_demands.page(draft.reader, draft.network_id, limit=1):
            rebalancing_demands.replace(
                draft.write(rebalancing_demands.DemandsReplaced(0, 0)), draft.network_id, []
            )

    network.change(delete)


def _replace(network: StoredNetwork, demands: Sequence[Demand], fault: Fault, warnings: list[str]) -> Stored:
    checked_on = network.current().snapshot.topology
    _check(checked_on, demands, fault)
    note = rebalancing_demands.DemandsReplaced(len(demands), sum(demand.rate for demand in demands))

    def replace(draft: Draft) -> Stored:
        if (topology := draft.snapshot().topology) is not checked_on:
            _check(topology, demands, fault)
        rebalancing_demands.replace(draft.write(note), draft.network_id, demands)
        return Stored(demands, draft.revision, warnings)

    return network.change(replace)


def _check(topology: Topology, demands: Sequence[Demand], fault: Fault) -> None:
    """A listed path may cross a link that is down: it is used once the link is back."""
    nodes, seen = topology.node_index, set[str]()
    for at, demand in enumerate(demands):
        if demand.id in seen:
            raise fault(
                at, "id", f"an earlier demand is called {demand.id!r} too; give each an id of its own"
            )
        seen.add(demand.id)
        for field, node in (("source", demand.source), ("destination", demand.destination)):
            if node not in nodes:
                raise fault(at, field, unknown_name("node", node, nodes))
        if demand.source == demand.destination:
            raise fault(at, "destination", "must differ from the source")
        for number, path in enumerate(demand.paths):
            if why := path_fault(topology, demand, path):
                raise fault(at, f"paths[{number}]", why)
        if len(set(demand.paths)) < len(demand.paths):
            raise fault(at, "paths", "a path is listed twice")


def _row(times: Floats, choice: TraceChoice) -> int:
    if choice.sample is not None:
        if not -len(times) <= choice.sample < len(times):
            raise InvalidRequest("from_trace.sample", f"the trace has the samples 0 to {len(times) - 1}")
        return choice.sample
    assert choice.time is not None
    nearest = int(np.abs(times - choice.time).argmin())
    if abs(times[nearest] - choice.time) > _SAME_TIME:
        when = datetime.fromtimestamp(times[nearest], UTC).isoformat().replace("+00:00", "Z")
        raise InvalidRequest("from_trace.time", f"no sample was taken then; the nearest is at {when}")
    return nearest

"""Test a traffic model against a trace, and calibrate its margin.

Both run as jobs. Their inputs are also loaded before they are queued, so that a wrong name is refused at
once. A job works on what is stored when it starts.
"""

from collections.abc import Iterable
from dataclasses import replace

from api_schemas import bounds as wire
from service import worker
from service.model.errors import InvalidRequest, unknown_name
from service.model.igp import explicit_routing, igp_routing
from service.model.network import Topology
from service.model.traffic import Domain, Pair, Trace
from service.model.traffic_spec import trace_of
from service.operations.jobs import Job, JobContext, Json, submit
from service.operations.traffic import documents, parse
from service.operations.traffic.models import Built, Model, store_model
from service.operations.traffic.sets import Definition, build, load_traces, rerouted
from service.operations.traffic.stored import LoadedTrace, find, load_model, load_trace, reservations
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks, StoredNetwork, View
from service.store.traffic.catalogue import traffic_models
from service.worker import TunnelsToTest

BACKTEST, CALIBRATION = "backtest", "calibration"


def start_backtest(networks: Networks, network: str, request: wire.BacktestRequest) -> Job:
    _load_backtest(networks[network], request)
    return submit(networks, BACKTEST, request.model_dump(mode="json"), network=network)


def start_calibration(networks: Networks, network: str, request: wire.CalibrationRequest) -> Job:
    _load_calibration(networks[network], request)
    return submit(networks, CALIBRATION, request.model_dump(mode="json"), network=network)


def _load_backtest(network: StoredNetwork, request: wire.BacktestRequest) -> tuple[Domain, Trace, list[str]]:
    """The last are warnings."""
    with network.read() as (reader, (head, snapshot)):
        _check_probe(snapshot.topology, parse.probe(request))
        if request.series is not None:
            _check_nodes(snapshot.topology, [("series", (request.series.source, request.series.destination))])
        domain = load_model(reader, head.network_id, snapshot, request.traffic_model).domain
        loaded = load_trace(reader, head.network_id, request.trace, "trace")
        learned = find(reader, head.network_id, traffic_models, request.traffic_model).summary["traces"]
    warnings = []
    if learned.get(request.trace) == loaded.revision:
        warnings.append(f"the model learned from trace {request.trace!r}; a fair test needs another")
    return domain, loaded.trace, warnings


def _load_calibration(
    network: StoredNetwork, request: wire.CalibrationRequest
) -> tuple[View, dict[str, LoadedTrace]]:
    with network.read() as (reader, view):
        _check_probe(view.snapshot.topology, parse.probe(request))
        traces = load_traces(reader, view.head.network_id, parse.definition(request).specs)
    if not traces:
        raise InvalidRequest("constraints", "one at least must name a trace to calibrate on")
    return view, traces


def run_backtest(context: JobContext, params: Json) -> Json:
    request = wire.BacktestRequest.model_validate(params)
    domain, trace, warnings = _load_backtest(context.network, request)
    context.stage("replaying the trace")
    found = context.run(
        worker.backtest,
        domain.traffic,
        trace,
        domain.topology,
        domain.routing or igp_routing(domain.topology),
        replace(parse.probe(request), reserved={link: int(rate) for link, rate in domain.reserved.items()}),
        None if request.series is None else (request.series.source, request.series.destination),
        worker.report_progress,
    )
    names = {"traffic_model": request.traffic_model, "trace": request.trace, "warnings": warnings}
    return wire.Backtest.model_validate({**names, **documents.backtest(found)}).model_dump(mode="json")


def run_calibration(context: JobContext, params: Json) -> Json:
    """With `store_as`, the job succeeds in the transaction that stores the model."""
    request = wire.CalibrationRequest.model_validate(params)
    definition = parse.definition(request)
    (head, snapshot), traces = _load_calibration(context.network, request)
    topology = snapshot.topology
    routing = explicit_routing(topology, definition.shares)
    context.stage("calibrating", until=1.0 if request.store_as is None else 0.9)
    found = context.run(
        worker.calibrate,
        definition.specs,
        topology,
        routing,
        {name: loaded.trace for name, loaded in traces.items()},
        request.exceedance,
        replace(parse.probe(request), reserved=reservations(snapshot)),
        worker.report_progress,
    )
    if any(rerouted(definition, routing, trace) for trace in traces.values()):
        warning = "the routing has changed since the trace was uploaded; the margin is for the present one"
        found = replace(found, warnings=(*found.warnings, warning))

    def result(stored: Model | None) -> Json:
        return wire.Calibration.model_validate(documents.calibration(found, stored)).model_dump(mode="json")

    if request.store_as is None:
        return result(None)

    def finish(draft: Draft, model: Model) -> None:
        context.finish(draft.writer, result(model))

    context.stage("storing the model")
    definition = _with_margin(definition, found.margin)
    built = Built(
        head.network_id, topology, definition, traces, context.run(build, definition, topology, traces)
    )
    return result(store_model(context.network, request.store_as, built, finish)[0])


def _with_margin(definition: Definition, margin: float) -> Definition:
    specs = worker.with_margin(definition.specs, margin)
    constraints = [
        sent if trace_of(spec) is None else {**sent, "margin": margin}
        for sent, spec in zip(definition.as_sent["constraints"], specs, strict=True)
    ]
    return Definition(specs, definition.shares, {**definition.as_sent, "constraints": constraints})


def _check_probe(topology: Topology, probe: TunnelsToTest) -> None:
    _check_nodes(topology, ((f"pairs[{at}]", pair) for at, pair in enumerate(probe.pairs or ())))


def _check_nodes(topology: Topology, pairs: Iterable[tuple[str, Pair]]) -> None:
    for field, pair in pairs:
        for end, node in zip(("source", "destination"), pair, strict=True):
            if node not in topology.node_index:
                raise InvalidRequest(f"{field}.{end}", unknown_name("node", node, topology.node_index))

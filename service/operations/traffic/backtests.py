"""Test a traffic model against a trace, and calibrate its margin.

Both run as jobs. Each has a `load`, which its route also calls, so that a wrong name is refused at once
and not by a failed job. A job works on what is stored when it starts.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from service import worker
from service.model.errors import InvalidRequest, unknown_name
from service.model.igp import explicit_routing, igp_routing
from service.model.network import Topology
from service.model.traffic import Domain, Pair, Trace
from service.model.traffic_spec import trace_of
from service.operations.jobs import JobContext, Json
from service.operations.traffic.models import Built, Model, store_model
from service.operations.traffic.sets import Definition, build, load_traces, rerouted
from service.operations.traffic.stored import LoadedTrace, find, load_model, load_trace, reservations
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Network, View
from service.store.traffic.catalogue import traffic_models

Probe = worker.traffic.Probe
Backtest = worker.traffic.Backtest
PairBacktest = worker.traffic.PairBacktest
Calibration = worker.traffic.Calibration


class BacktestOrder(NamedTuple):
    model: str
    trace: str
    probe: Probe
    series_for: Pair | None

    def load(self, network: Network) -> tuple[Domain, Trace, list[str]]:
        """The last are warnings."""
        with network.read() as (reader, (head, snapshot)):
            _check_probe(snapshot.topology, self.probe)
            if self.series_for is not None:
                _check_nodes(snapshot.topology, [("series", self.series_for)])
            domain = load_model(reader, head.network_id, snapshot, self.model).domain
            loaded = load_trace(reader, head.network_id, self.trace, "trace")
            learned = find(reader, head.network_id, traffic_models, self.model).summary["traces"]
        warnings = []
        if learned.get(self.trace) == loaded.revision:
            warnings.append(f"the model learned from trace {self.trace!r}; a fair test needs another")
        return domain, loaded.trace, warnings


class CalibrationOrder(NamedTuple):
    definition: Definition
    exceedance: float
    probe: Probe
    store_as: str | None

    def load(self, network: Network) -> tuple[View, dict[str, LoadedTrace]]:
        with network.read() as (reader, view):
            _check_probe(view.snapshot.topology, self.probe)
            traces = load_traces(reader, view.head.network_id, self.definition.specs)
        if not traces:
            raise InvalidRequest("constraints", "one at least must name a trace to calibrate on")
        return view, traces


def run_backtest(context: JobContext, order: BacktestOrder) -> tuple[Backtest, list[str]]:
    domain, trace, warnings = order.load(context.network)
    context.stage("replaying the trace")
    found = context.run(
        worker.traffic.backtest,
        domain.traffic,
        trace,
        domain.topology,
        domain.routing or igp_routing(domain.topology),
        replace(order.probe, reserved={link: int(rate) for link, rate in domain.reserved.items()}),
        order.series_for,
        worker.report_progress,
    )
    return found, warnings


def run_calibration(
    context: JobContext, order: CalibrationOrder, present: Callable[[Calibration, Model | None], Json]
) -> Json:
    """The job succeeds in the transaction that stores the model, so `present` makes its result here."""
    (head, snapshot), traces = order.load(context.network)
    topology = snapshot.topology
    routing = explicit_routing(topology, order.definition.shares)
    context.stage("calibrating", until=1.0 if order.store_as is None else 0.9)
    found = context.run(
        worker.traffic.calibrate,
        order.definition.specs,
        topology,
        routing,
        {name: loaded.trace for name, loaded in traces.items()},
        order.exceedance,
        replace(order.probe, reserved=reservations(snapshot)),
        worker.report_progress,
    )
    if any(rerouted(order.definition, routing, trace) for trace in traces.values()):
        warning = "the routing has changed since the trace was uploaded; the margin is for the present one"
        found = replace(found, warnings=(*found.warnings, warning))
    if order.store_as is None:
        return present(found, None)

    def finish(draft: Draft, model: Model) -> None:
        context.finish(draft.writer, present(found, model))

    context.stage("storing the model")
    definition = _with_margin(order.definition, found.margin)
    built = Built(
        head.network_id, topology, definition, traces, context.run(build, definition, topology, traces)
    )
    return present(found, store_model(context.network, order.store_as, built, finish)[0])


def _with_margin(definition: Definition, margin: float) -> Definition:
    specs = worker.traffic.with_margin(definition.specs, margin)
    constraints = [
        sent if trace_of(spec) is None else {**sent, "margin": margin}
        for sent, spec in zip(definition.as_sent["constraints"], specs, strict=True)
    ]
    return Definition(specs, definition.shares, {**definition.as_sent, "constraints": constraints})


def _check_probe(topology: Topology, probe: Probe) -> None:
    _check_nodes(topology, ((f"pairs[{at}]", pair) for at, pair in enumerate(probe.pairs or ())))


def _check_nodes(topology: Topology, pairs: Iterable[tuple[str, Pair]]) -> None:
    for field, pair in pairs:
        for end, node in zip(("source", "destination"), pair, strict=True):
            if node not in topology.node_index:
                raise InvalidRequest(f"{field}.{end}", unknown_name("node", node, topology.node_index))

"""From what an operator says about the traffic to the set that is stored."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from service import worker
from service.model.errors import InvalidRequest
from service.model.igp import explicit_routing
from service.model.network import Topology
from service.model.traffic import Routing, TrafficSet
from service.model.traffic_spec import Spec, trace_of
from service.operations.traffic.stored import LoadedTrace, load_trace
from service.store.db.reader import Reader
from service.store.traffic.blobs import Shares

_ROUNDING = 1e-9


class Definition(NamedTuple):
    specs: Sequence[Spec]
    shares: Shares
    as_sent: dict[str, Any]
    """The request, to be shown again."""


def load_traces(reader: Reader, network_id: int, specs: Sequence[Spec]) -> dict[str, LoadedTrace]:
    loaded = {}
    for at, spec in enumerate(specs):
        if (name := trace_of(spec)) is not None and name not in loaded:
            loaded[name] = load_trace(reader, network_id, name, f"constraints[{at}].trace")
    return loaded


def build(definition: Definition, topology: Topology, traces: Mapping[str, LoadedTrace]) -> TrafficSet:
    """A set that is not empty. Each constraint is built alone, under the routing of its own trace. Pure."""
    now = explicit_routing(topology, definition.shares)
    samples = {name: loaded.trace for name, loaded in traces.items()}
    traffic = TrafficSet()
    for at, spec in enumerate(definition.specs):
        seen, routing = topology, now
        if (name := trace_of(spec)) is not None:
            seen = _only(topology, traces[name].nodes)
            routing = _overlaid(traces[name].routing, now, definition.shares)
        try:
            alone = worker.build_set([spec], seen, routing, samples)
        except InvalidRequest as error:
            field, message = error.args
            raise InvalidRequest(_renumbered(field, at), message) from None
        traffic &= TrafficSet(tuple(replace(part, name=_renumbered(part.name, at)) for part in alone.parts))
    worker.check_set(traffic)
    return traffic


def rerouted(definition: Definition, now: Routing, trace: LoadedTrace) -> bool:
    """Whether any pair went another way when the trace was uploaded."""
    then = _overlaid(trace.routing, now, definition.shares)
    links = [*then.links, *now.links]
    difference = _rows(then, links) - _rows(now.over(then.pairs), links)
    return bool((abs(difference.data) > _ROUNDING).any())


def _only(topology: Topology, nodes: Collection[str]) -> Topology:
    """A trace says nothing of a node that came after it, and that must not be read as "it sends nothing"."""
    return Topology(
        (node for node in topology.nodes if node.id in nodes),
        (link for link in topology.listed_links if link.source in nodes and link.target in nodes),
    )


def _renumbered(name: str, at: int) -> str:
    return name.replace("constraints[0]", f"constraints[{at}]", 1)


def _overlaid(measured: Routing, now: Routing, shares: Shares) -> Routing:
    """The measured routing, but for the explicit pairs, which go as they do `now`."""
    if not shares:
        return measured
    links = tuple(
        dict.fromkeys([*measured.links, *(link for by_link in shares.values() for link in by_link)])
    )
    explicit = np.array([pair in shares for pair in measured.pairs])
    kept = _rows(measured, links).multiply(~explicit)
    given = _rows(now.over(measured.pairs), links).multiply(explicit)
    return Routing(links, measured.pairs, csr_array(kept + given))


def _rows(routing: Routing, links: Sequence[str]) -> csr_array:
    """A link that the routing does not know gets a row of zeros."""
    padded = vstack([routing.matrix, csr_array((1, len(routing.pairs)))], format="csr")
    return padded[[routing.link_index.get(link, len(routing.links)) for link in links]]

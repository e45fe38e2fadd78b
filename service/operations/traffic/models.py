"""Store, read and delete traffic models.

A model's set is built at the PUT and stored whole. Each write is an event of the network, so an
announcement that rests on the model is voided in the same transaction.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from service.model.network import Topology
from service.model.traffic import TrafficSet
from service.operations.paging import Page, Window
from service.operations.traffic.sets import Definition, build, load_traces
from service.operations.traffic.stored import LoadedTrace, find, next_entry
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.db.reader import Reader
from service.store.events.kinds import TrafficModelDeleted, TrafficModelStored
from service.store.traffic.blobs import pack_set, pack_shares
from service.store.traffic.catalogue import CatalogueEntry, traces, traffic_models

_MOST_NAMES = 5


class Model(NamedTuple):
    entry: CatalogueEntry
    warnings: list[str]
    as_sent: dict[str, Any]
    """Empty in a listing."""


class Built(NamedTuple):
    """A set, with all that it was made from."""

    network_id: int
    topology: Topology
    definition: Definition
    traces: Mapping[str, LoadedTrace]
    traffic: TrafficSet


def put_model(network: StoredNetwork, name: str, definition: Definition) -> tuple[Model, bool]:
    """Also returns whether the name is new."""
    with network.read() as (reader, (head, snapshot)):
        used = load_traces(reader, head.network_id, definition.specs)
    traffic = build(definition, snapshot.topology, used)
    return store_model(network, name, Built(head.network_id, snapshot.topology, definition, used, traffic))


def store_model(
    network: StoredNetwork, name: str, built: Built, before: Callable[[Draft, Model], None] | None = None
) -> tuple[Model, bool]:
    """`before` runs in the same transaction, and may raise to prevent the change."""
    definition = built.definition
    # A node is covered only if it was there when each trace was measured.
    measured = (each.nodes for each in built.traces.values())
    summary = {
        "kinds": [spec.kind for spec in definition.specs],
        "traces": {trace: loaded.revision for trace, loaded in built.traces.items()},
        "explicit_routing": bool(definition.shares),
        "nodes": sorted(set(built.topology.node_index).intersection(*measured)),
    }
    contents = {
        "definition": definition.as_sent,
        "traffic_set": pack_set(built.traffic),
        "routing": pack_shares(definition.shares) if definition.shares else None,
    }

    def store(draft: Draft) -> tuple[Model, bool]:
        entry = next_entry(draft, built.network_id, name, summary)
        warnings = _warnings(draft.reader, draft.network_id, draft.snapshot().topology, entry)
        model = Model(entry, list(warnings), definition.as_sent)
        if before is not None:
            before(draft, model)
        writer = draft.write(TrafficModelStored(name))
        return model, traffic_models.save(writer, draft.network_id, entry, **contents)

    return network.change(store)


def get_model(network: StoredNetwork, name: str) -> Model:
    with network.read() as (reader, (head, snapshot)):
        entry = find(reader, head.network_id, traffic_models, name)
        [as_sent] = traffic_models.contents(reader, head.network_id, name, "definition")
        return Model(entry, list(_warnings(reader, head.network_id, snapshot.topology, entry)), as_sent)


def list_models(network: StoredNetwork, window: Window) -> Page[Model]:
    with network.read() as (reader, (head, snapshot)):
        entries = traffic_models.entries(reader, head.network_id, window.after, window.lookahead)
        models = {
            at: Model(entry, list(_warnings(reader, head.network_id, snapshot.topology, entry)), {})
            for at, entry in entries.items()
        }
    return window.of_fetched(models)


def delete_model(network: StoredNetwork, name: str) -> None:
    def delete(draft: Draft) -> None:
        find(draft.reader, draft.network_id, traffic_models, name)
        traffic_models.delete(draft.write(TrafficModelDeleted(name)), draft.network_id, name)

    network.change(delete)


def _warnings(reader: Reader, network_id: int, topology: Topology, model: CatalogueEntry) -> Iterator[str]:
    for name, revision in model.summary["traces"].items():
        trace = traces.entry(reader, network_id, name)
        if trace is None or trace.revision != revision:
            fate = "deleted" if trace is None else "replaced"
            yield f"trace {name!r} has been {fate}; the model keeps what it learned until it is PUT again"
    then, now = set(model.summary["nodes"]), set(topology.node_index)
    if added := now - then:
        yield (
            f"the model or its trace is older than {_some(added)}, whose traffic it does not limit, so a"
            " link that this traffic crosses has no bound; PUT the model again, from a newer trace or numbers"
        )
    if removed := then - now:
        yield f"the network has lost {_some(removed)}, whose traffic now loads no link"


def _some(nodes: set[str]) -> str:
    more = f" and {len(nodes) - _MOST_NAMES} more" if len(nodes) > _MOST_NAMES else ""
    return (
        f"{'node' if len(nodes) == 1 else 'nodes'} {', '.join(map(repr, sorted(nodes)[:_MOST_NAMES]))}{more}"
    )

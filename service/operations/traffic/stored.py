"""Stored traces and traffic models, as seen inside a transaction."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from service.model.errors import InvalidRequest, NotFound, Refusal, unknown_name
from service.model.igp import explicit_routing
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.model.traffic import Domain, Routing, Trace
from service.operations.transaction.draft import Draft
from service.store.db.reader import Reader
from service.store.traffic.blobs import Shares, unpack_routing, unpack_set, unpack_shares, unpack_trace
from service.store.traffic.catalogue import CatalogueEntry, Shelf, traces, traffic_models

_NOUNS = {traces: "trace", traffic_models: "traffic model"}


class LoadedModel(NamedTuple):
    domain: Domain
    """Ready for `worker.bound`, with the snapshot's reservations as load."""
    revision: int
    """The network's, when the model was last PUT: it changes whenever the model does."""


class LoadedTrace(NamedTuple):
    trace: Trace
    routing: Routing
    """The IGP's, at the upload."""
    revision: int

    @property
    def nodes(self) -> set[str]:
        """The network's, at the upload."""
        return {source for source, _ in self.routing.pairs}


def find(
    reader: Reader, network_id: int, shelf: Shelf, name: str, field: str | None = None
) -> CatalogueEntry:
    """An unknown name is a `NotFound`, or an `InvalidRequest` if it came in a request's `field`."""
    entry = shelf.entry(reader, network_id, name)
    if entry is None:
        noun = _NOUNS[shelf]
        message = unknown_name(noun, name, shelf.names(reader, network_id))
        if field is not None:
            raise InvalidRequest(field, message)
        raise NotFound(f"{noun.replace(' ', '_')}_not_found", message)
    return entry


def load_model(
    reader: Reader, network_id: int, snapshot: Snapshot, name: str, field: str | None = "traffic_model"
) -> LoadedModel:
    """The named model on the network of `snapshot`. Raises as `find` does, or `stale_routing`."""
    revision = find(reader, network_id, traffic_models, name, field).revision
    traffic, shares = traffic_models.contents(reader, network_id, name, "traffic_set", "routing")
    routing = None if shares is None else _routing_now(name, snapshot.topology, unpack_shares(shares))
    domain = Domain(snapshot.topology, unpack_set(traffic), reservations(snapshot), routing=routing)
    return LoadedModel(domain, revision)


def reservations(snapshot: Snapshot) -> dict[str, int]:
    return {link.id: rate for link in snapshot.topology.links if (rate := snapshot.reserved(link.id))}


def _routing_now(name: str, topology: Topology, shares: Shares) -> Routing:
    """Only the explicit pairs are stored, because the others must go on following the IGP."""
    try:
        return explicit_routing(topology, shares)
    except InvalidRequest as error:
        raise Refusal(
            "stale_routing",
            f"traffic model {name!r} no longer fits the network ({error.detail}); PUT it with a new routing",
        ) from None


def load_trace(reader: Reader, network_id: int, name: str, field: str | None = None) -> LoadedTrace:
    revision = find(reader, network_id, traces, name, field).revision
    samples, routing = traces.contents(reader, network_id, name, "samples", "routing")
    return LoadedTrace(unpack_trace(samples), unpack_routing(routing), revision)


def next_entry(draft: Draft, network_id: int, name: str, summary: dict[str, Any]) -> CatalogueEntry:
    """The entry that the draft's next event stores, for something worked out on network `network_id`."""
    if draft.network_id != network_id:
        raise Refusal("network_replaced", "the network was deleted and created anew meanwhile; try again")
    return CatalogueEntry(name, draft.revision + 1, datetime.now(UTC), summary)

"""Upload, read and delete traces. No traffic model changes with them."""

from typing import Any

import numpy as np

from service.formats.errors import FormatError
from service.formats.tabular import TableOptions
from service.formats.traces import read_trace, write_trace
from service.model.errors import InvalidRequest
from service.model.igp import igp_routing
from service.model.traffic import Trace
from service.operations.paging import Page, Window
from service.operations.traffic.stored import find, load_trace, next_entry
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.traffic.blobs import pack_routing, pack_trace
from service.store.traffic.catalogue import CatalogueEntry, TraceDeleted, TraceStored, traces


def put_trace(
    network: StoredNetwork, name: str, data: bytes, options: TableOptions
) -> tuple[CatalogueEntry, bool]:
    """Store the file with the IGP's present routing. Also returns whether the name is new."""
    head, snapshot = network.current()
    routing = pack_routing(igp_routing(snapshot.topology))
    try:
        trace, warnings = read_trace(data, snapshot.topology.node_index, options)
    except FormatError as error:
        raise InvalidRequest("body", error.detail) from None
    summary, samples = {**_summary(trace), "warnings": warnings}, pack_trace(trace)

    def store(draft: Draft) -> tuple[CatalogueEntry, bool]:
        entry = next_entry(draft, head.network_id, name, summary)
        writer = draft.write(TraceStored(name))
        return entry, traces.save(writer, draft.network_id, entry, samples=samples, routing=routing)

    return network.change(store)


def get_trace(network: StoredNetwork, name: str) -> CatalogueEntry:
    with network.read() as (reader, view):
        return find(reader, view.head.network_id, traces, name)


def export_trace(network: StoredNetwork, name: str) -> bytes:
    with network.read() as (reader, view):
        trace = load_trace(reader, view.head.network_id, name).trace
    return write_trace(trace)


def list_traces(network: StoredNetwork, window: Window) -> Page[CatalogueEntry]:
    with network.read() as (reader, view):
        return window.of_fetched(traces.entries(reader, view.head.network_id, window.after, window.lookahead))


def delete_trace(network: StoredNetwork, name: str) -> None:
    def delete(draft: Draft) -> None:
        find(draft.reader, draft.network_id, traces, name)
        traces.delete(draft.write(TraceDeleted(name)), draft.network_id, name)

    network.change(delete)


def _summary(trace: Trace) -> dict[str, Any]:
    totals = np.nansum(trace.rates, axis=1)
    return {
        "samples": len(trace.times),
        "pairs": len(trace.pairs),
        "start": float(trace.times[0]),
        "end": float(trace.times[-1]),
        "step": float(np.median(np.diff(trace.times))) if len(trace.times) > 1 else None,
        "missing_values": int(np.isnan(trace.rates).sum()),
        "mean_total": round(totals.mean()),
        "peak_total": round(totals.max()),
    }

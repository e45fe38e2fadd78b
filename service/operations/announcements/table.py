"""Compute an announcement's table on the process pool."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from api_schemas.common import MAX_DELAY_MS
from service import worker
from service.model.announcement import Offer, Omission, Promise, Terms
from service.model.errors import InvalidRequest, PathboundError, Refusal, unknown_name
from service.model.igp import links_with_detours
from service.model.snapshot import Snapshot
from service.model.traffic import Bound, Pair
from service.operations.jobs import JobContext
from service.operations.traffic.stored import LoadedModel, load_model
from service.store.db.reader import Reader

_ENTRY_FAULTS = ("unbounded", "no_route", "disconnected_by_failure", "solver_failed")
"""These cost one entry. Any other error is the whole table's."""
_MOST_ENTRIES_IN_A_CHUNK = 128
_CHUNKS_FOR_EACH_SLOT = 4


class AnnouncedTable(NamedTuple):
    offers: list[Offer]
    omissions: list[Omission]
    promise: Promise


def load_inputs(reader: Reader, network_id: int, snapshot: Snapshot, terms: Terms) -> LoadedModel:
    """Raises `InvalidRequest` if the terms do not fit the network."""
    known = snapshot.topology.node_index
    for at, node in enumerate(terms.border_nodes):
        if node not in known:
            raise InvalidRequest(f"border_nodes[{at}]", unknown_name("node", node, known))
    model = load_model(reader, network_id, snapshot, terms.traffic_model)
    if terms.single_failure and model.domain.routing is not None:
        raise InvalidRequest(
            "single_failure", "this traffic model has an explicit routing, which cannot reconverge"
        )
    return model


def compute_table(
    context: JobContext, terms: Terms, snapshot: Snapshot, model: LoadedModel
) -> AnnouncedTable:
    solve = partial(
        worker.bound_table,
        replace(model.domain, allowance=terms.allowances(snapshot)),
        bandwidths=terms.bandwidths,
        mean_packet=terms.mean_packet,
        failures="link" if terms.single_failure else "none",
    )
    rows = [row for chunk in context.map(solve, _chunks(terms, context.slots)) for row in chunk]
    offers, omissions, relied_on = [], [], set[str]()
    for pair, row in zip(terms.pairs, rows, strict=True):
        for bandwidth, found in zip(terms.bandwidths, map(_announceable, row), strict=True):
            if isinstance(found, Bound):
                offers.append(Offer(*pair, bandwidth, math.ceil(Fraction(found.delay) * 10**6)))
                relied_on.update(found.links)
            elif found.code in _ENTRY_FAULTS:
                omissions.append(Omission(*pair, bandwidth, found.code, found.detail))
            else:
                raise found
    if terms.single_failure:
        offered = list(dict.fromkeys((offer.source, offer.destination) for offer in offers))
        relied_on |= context.run(links_with_detours, snapshot.topology, offered)
    return AnnouncedTable(offers, omissions, Promise.on(snapshot, terms, relied_on))


def _chunks(terms: Terms, slots: int) -> list[list[Pair]]:
    """Few enough to share each chunk's set-up, and enough to fill the pool and to show progress."""
    pairs = terms.pairs
    even = math.ceil(len(pairs) / (slots * _CHUNKS_FOR_EACH_SLOT))
    size = min(even, max(_MOST_ENTRIES_IN_A_CHUNK // len(terms.bandwidths), 1))
    return [pairs[first : first + size] for first in range(0, len(pairs), size)]


def _announceable(found: Bound | PathboundError) -> Bound | PathboundError:
    if isinstance(found, Bound) and not found.delay * 1000 < MAX_DELAY_MS:
        return Refusal("unbounded", f"the bound of {found.delay:.0f} s is too large to announce")
    return found

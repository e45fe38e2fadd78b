"""The announcements in force, ours and our peers', as the search takes them."""

from collections.abc import Iterable
from typing import NamedTuple

from api_schemas.announcements import Announcement
from service import worker
from service.operations.interdomain.peers import expiry
from service.store import announcements as own
from service.store import interdomain as store
from service.store.db.reader import Reader


class KnownAnnouncement(NamedTuple):
    version: int
    expires_at: float
    network: str | None
    """None for a peer's."""
    domain: worker.AnnouncedDelays


def in_force(reader: Reader, now: float) -> dict[int, KnownAnnouncement]:
    """By AS. We know our own domains first hand, so a copy that came back from outside never overrules us.

    Of two networks that announce one AS, the later announcement counts.
    """
    promises, ours = {}, dict(sorted(store.own_versions(reader)))
    for document in store.current_documents(reader, now):
        if document["version"] > ours.get(document["asn"], 0):
            promises[document["asn"]] = _of_peer(Announcement.model_validate(document))
    for name, publication in sorted(own.in_force(reader, now).items(), key=lambda item: item[1].issued_at):
        head, terms = reader.head(name), publication.terms
        assert head is not None
        entries = (
            (offer.bandwidth, offer.source, offer.destination, offer.microseconds / 1e6)
            for offer in own.offers(reader, head.network_id)
        )
        domain = _domain(terms.border_nodes, terms.bandwidths, entries)
        promises[terms.asn] = KnownAnnouncement(publication.version, publication.expires_at, name, domain)
    return promises


def _of_peer(announced: Announcement) -> KnownAnnouncement:
    entries = (
        (bound.bandwidth_bps, bound.source, bound.destination, bound.delay_bound_ms / 1000)
        for bound in announced.bounds
    )
    domain = _domain(announced.border_nodes, announced.bandwidth_classes_bps, entries)
    return KnownAnnouncement(announced.version, expiry(announced), None, domain)


def _domain(
    borders: list[str], classes: list[int], entries: Iterable[tuple[int, str, str, float]]
) -> worker.AnnouncedDelays:
    delays: dict[int, dict[str, dict[str, float]]] = {rate: {} for rate in classes}
    for rate, ingress, egress, delay in entries:
        delays[rate].setdefault(ingress, {})[egress] = delay
    return worker.AnnouncedDelays(frozenset(borders), delays)

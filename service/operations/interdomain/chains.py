"""Choose a chain of domains, or say what would work. Nothing is reserved."""

import time
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from api_schemas.announcements import Announcement
from service import worker
from service.formats.units import format_deadline
from service.model.errors import Refusal, unknown_name
from service.operations.interdomain.peers import expiry
from service.store import announcements as own
from service.store import interdomain as store
from service.store.db.database import Database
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


Border = worker.Border
_ROUNDING = 1e-14  # so that 0.1 ms and 0.2 ms meet a deadline of 0.3 ms
_MOST_IN_DETAIL = 10


class Wish(NamedTuple):
    source: Border
    destination: Border
    bandwidth: int
    deadline: float | None
    excluded: Collection[int]


class Choice(NamedTuple):
    chain: worker.Chain
    promises: Mapping[int, KnownAnnouncement]
    """Those that the chain rests on, by AS."""
    solve_time: float


def choose(database: Database, wish: Wish, time_budget: float) -> Choice:
    """Start again if an announcement that the answer rests on expired during the search."""
    while True:
        with database.read() as reader:
            promises, stored = in_force(reader, time.time()), store.list_links(reader).values()
        links = [
            worker.BorderLink(
                link.id,
                Border(link.source_asn, link.source_node),
                Border(link.target_asn, link.target_node),
                link.delay,
                link.capacity,
            )
            for link in stored
            if link.status == "up"
            and not (link.source_asn in wish.excluded or link.target_asn in wish.excluded)
        ]
        choice = _search(promises, links, wish, time_budget)
        if all(promise.expires_at > time.time() for promise in choice.promises.values()):
            return choice


def _search(
    promises: Mapping[int, KnownAnnouncement], links: list[worker.BorderLink], wish: Wish, time_budget: float
) -> Choice:
    started = time.perf_counter()
    domains = {asn: promise.domain for asn, promise in promises.items()}
    search = worker.ChainSearch(domains, links, wish.source, wish.destination, time_budget)
    chain = search.fastest(wish.bandwidth)
    if chain is None:
        widest = search.widest(wish.bandwidth)
        raise _too_wide(wish, *widest) if widest else _no_route(promises, links, wish)
    if _is_late(chain, wish):
        best_ms = _best_ms(chain)
        detail = f"no chain of domains meets the deadline; a deadline of {best_ms} ms would work"
        raise Refusal("deadline_too_tight", detail, best_delay_ms=best_ms)
    used = {stay.asn: promises[stay.asn] for stay in chain.stays if stay.bandwidth_class}
    return Choice(chain, used, time.perf_counter() - started)


def _is_late(chain: worker.Chain, wish: Wish) -> bool:
    return wish.deadline is not None and chain.delay > wish.deadline * (1 + _ROUNDING)


def _best_ms(chain: worker.Chain) -> float:
    """Rounded up, so that asking for it succeeds."""
    return float(format_deadline(chain.delay * 1000 * (1 - _ROUNDING / 4)).removesuffix("ms"))


def _too_wide(wish: Wish, rate: int, chain: worker.Chain) -> Refusal:
    detail = f"no chain of domains takes {wish.bandwidth} bit/s; {rate} bit/s would work"
    if not _is_late(chain, wish):
        return Refusal("insufficient_capacity", detail, best_rate_bps=rate)
    best_ms = _best_ms(chain)
    detail += f", with a deadline of {best_ms} ms"
    return Refusal("insufficient_capacity", detail, best_rate_bps=rate, best_delay_ms=best_ms)


def _no_route(
    promises: Mapping[int, KnownAnnouncement], links: list[worker.BorderLink], wish: Wish
) -> Refusal:
    linked = {end for link in links for end in (link.source, link.target)}
    named = sorted(linked | {wish.source, wish.destination})
    silent = sorted({end.asn for end in named if end.asn not in promises})
    hints = [
        f"in AS {asn}, {unknown_name('border node', node, promises[asn].domain.borders)}"
        for asn, node in [wish.source, wish.destination, *sorted(linked - {wish.source, wish.destination})]
        if asn in promises and node not in promises[asn].domain.borders
    ][:3]
    if silent:
        listed = ", ".join(map(str, silent[:_MOST_IN_DETAIL])) + (", …" if silent[_MOST_IN_DETAIL:] else "")
        hints.append(f"there is no current announcement from AS {listed}")
    hints.append("links are directed, and must be up")
    ends = " to ".join(f"{node!r} in AS {asn}" for asn, node in (wish.source, wish.destination))
    limits = " outside exclude_asns" if wish.excluded else ""
    detail = f"no chain of domains{limits} leads from {ends} at any bandwidth; {'; '.join(hints)}"
    return Refusal("no_route", detail, unannounced_asns=silent)

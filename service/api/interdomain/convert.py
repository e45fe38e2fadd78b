"""Peers, links between domains and chains, as wire models."""

from api_schemas import interdomain as wire
from service.api.http.responses import Fields, moment
from service.formats.wire import to_ms
from service.operations.interdomain.chains import Choice
from service.operations.interdomain.peers import status
from service.store.interdomain import DomainLink, Peer


def peer(value: Peer) -> wire.Peer:
    source = {
        "url": value.url,
        "has_token": value.token is not None,
        "interval_s": value.interval,
        "timeout_s": value.timeout,
        "enabled": value.next_pull_at is not None,
        "last_pull_at": moment(value.last_pull_at),
        "last_success_at": moment(value.last_success_at),
        "error": value.error_code and {"code": value.error_code, "detail": value.error_detail},
    }
    fields = {
        "asn": value.asn,
        "status": status(value),
        "version": value.version or None,
        "expires_at": moment(value.expires_at),
        "source": value.url and source,
    }
    return wire.Peer.model_validate(fields)


def link(value: DomainLink) -> wire.DomainLink:
    fields = {
        "id": value.id,
        "source": {"asn": value.source_asn, "node": value.source_node},
        "target": {"asn": value.target_asn, "node": value.target_node},
        "delay_ms": to_ms(value.delay),
        "capacity_bps": value.capacity,
        "status": value.status,
    }
    return wire.DomainLink.model_validate(fields)


def chain(choice: Choice) -> wire.Chain:
    total = choice.chain.delay

    def part(delay: float) -> Fields:
        return {"delay_ms": to_ms(delay), "share": delay / total if total else 0.0}

    def basis(asn: int) -> Fields:
        if (used := choice.promises.get(asn)) is None:
            return {"version": None, "expires_at": None, "network": None}
        return {"version": used.version, "expires_at": moment(used.expires_at), "network": used.network}

    domains = [
        {**stay._asdict(), "bandwidth_class_bps": stay.bandwidth_class, **part(stay.delay), **basis(stay.asn)}
        for stay in choice.chain.stays
    ]
    links = [
        {"id": each.id, "source": each.source._asdict(), "target": each.target._asdict(), **part(each.delay)}
        for each in choice.chain.links
    ]
    fields = {
        "delay_bound_ms": to_ms(total),
        "domains": domains,
        "links": links,
        "valid_until": moment(min((used.expires_at for used in choice.promises.values()), default=None)),
        "solve_ms": to_ms(choice.solve_time),
    }
    return wire.Chain.model_validate(fields)

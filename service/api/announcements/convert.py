"""Announcements in the shape of their wire models, and back."""

from dataclasses import replace

from api_schemas.announcements import Announcement
from api_schemas.announcing import DEFAULT_ALLOWANCE_SHARE, AnnouncementRequest, AnnouncementStatus
from service.api.http.responses import Fields, moment
from service.formats.wire import Conversion
from service.model.announcement import Terms
from service.operations.announcements.read import Published, Status

_TERMS = Conversion(AnnouncementRequest, Terms, renamed={"bandwidth_classes_bps": "bandwidths"})


def terms(body: AnnouncementRequest) -> Terms:
    unstated = body.allowance_bps is None and body.allowance_share is None
    return replace(
        _TERMS.to_model(body),
        border_nodes=body.border_nodes,
        bandwidths=sorted(body.bandwidth_classes_bps),
        allowance_share=DEFAULT_ALLOWANCE_SHARE if unstated else body.allowance_share,
        prefixes={node: list(map(str, listed)) for node, listed in body.prefixes.items()},
    )


def announcement(published: Published) -> Announcement:
    publication, offers = published
    fields = {
        **_public_terms(publication.terms),
        "version": publication.version,
        "issued_at": moment(publication.issued_at),
        "expires_at": moment(publication.expires_at),
        "bounds": [
            {"source": one, "destination": other, "bandwidth_bps": rate, "delay_bound_ms": micros / 1000}
            for one, other, rate, micros in offers
        ],
    }
    return Announcement.model_validate(fields)


def status(found: Status) -> AnnouncementStatus:
    job_id, due_at, withdrawal, publication = found.record
    fields = {
        "state": found.state,
        "settings": publication and _TERMS.to_wire(publication.terms),
        "version": publication and publication.version,
        "expires_at": publication and moment(publication.expires_at),
        "renews_at": moment(due_at),
        "job": job_id,
        "last_withdrawal": withdrawal and {**withdrawal._asdict(), "withdrawn_at": moment(withdrawal.time)},
        "allowance_left_bps": found.allowance_left,
        "missing": [{**each._asdict(), "bandwidth_bps": each.bandwidth} for each in found.omissions],
    }
    return AnnouncementStatus.model_validate(fields)


def _public_terms(value: Terms) -> Fields:
    return {
        "asn": value.asn,
        "border_nodes": value.border_nodes,
        "bandwidth_classes_bps": value.bandwidths,
        "mean_packet_bytes": value.mean_packet // 8,
        "single_failure": value.single_failure,
    }

"""Announcements in the shape of their wire models, and back."""

from api_schemas.announcements import Announcement
from api_schemas.announcing import DEFAULT_ALLOWANCE_SHARE, AnnouncementRequest, AnnouncementStatus
from service.api.http.responses import Fields
from service.api.http.units import moment
from service.model.announcement import Terms
from service.operations.announcements.read import Published, Status


def terms(body: AnnouncementRequest) -> Terms:
    unstated = body.allowance_bps is None and body.allowance_share is None
    return Terms(
        asn=body.asn,
        border_nodes=body.border_nodes,
        bandwidths=sorted(body.bandwidth_classes_bps),
        traffic_model=body.traffic_model,
        validity=body.validity_s,
        allowance=body.allowance_bps,
        allowance_share=DEFAULT_ALLOWANCE_SHARE if unstated else body.allowance_share,
        single_failure=body.single_failure,
        mean_packet=8 * body.mean_packet_bytes,
        prefixes={node: list(map(str, listed)) for node, listed in body.prefixes.items()},
    )


def announcement(published: Published) -> Announcement:
    publication, offers = published
    return Announcement.model_validate(
        {
            **_public_terms(publication.terms),
            "version": publication.version,
            "issued_at": moment(publication.issued_at),
            "expires_at": moment(publication.expires_at),
            "bounds": [
                {"source": one, "destination": other, "bandwidth_bps": rate, "delay_bound_ms": micros / 1000}
                for one, other, rate, micros in offers
            ],
        }
    )


def status(found: Status) -> AnnouncementStatus:
    job_id, due_at, withdrawal, publication = found.record
    return AnnouncementStatus.model_validate(
        {
            "state": found.state,
            "settings": publication and _settings(publication.terms),
            "version": publication and publication.version,
            "expires_at": publication and moment(publication.expires_at),
            "renews_at": moment(due_at),
            "job": job_id,
            "last_withdrawal": withdrawal
            and {**withdrawal._asdict(), "withdrawn_at": moment(withdrawal.time)},
            "allowance_left_bps": found.allowance_left,
            "missing": [{**each._asdict(), "bandwidth_bps": each.bandwidth} for each in found.omissions],
        }
    )


def _public_terms(value: Terms) -> Fields:
    return {
        "asn": value.asn,
        "border_nodes": value.border_nodes,
        "bandwidth_classes_bps": value.bandwidths,
        "mean_packet_bytes": value.mean_packet // 8,
        "single_failure": value.single_failure,
    }


def _settings(value: Terms) -> Fields:
    return {
        **_public_terms(value),
        "traffic_model": value.traffic_model,
        "validity_s": value.validity,
        "allowance_bps": value.allowance,
        "allowance_share": value.allowance_share,
        "prefixes": value.prefixes,
    }

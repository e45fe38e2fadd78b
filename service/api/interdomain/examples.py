"""OpenAPI examples for /v1/interdomain. The AS numbers and the host are those set aside for documentation."""

from fastapi.openapi.models import Example

from service.api.http.examples import one

_OURS = {"asn": 64496, "node": "NYCMng"}
_THEIRS = {"asn": 64501, "node": "London"}

ASN = one(64501, "A peer")
SCRATCH_LINK = one("scratch")
LINK = {"kept": Example(value="nyc-london"), **SCRATCH_LINK}
LINK_REQUEST = one({"source": _OURS, "target": _THEIRS, "delay_ms": 28, "capacity_bps": 10**10}, "To London")
CHAIN_REQUEST = one(
    {"source": _OURS, "destination": _THEIRS, "bandwidth_bps": 10**8, "deadline_ms": 50}, "Over one link"
)
PULL_REQUEST = one({}, "Every peer")
SOURCE = one(
    {"url": "https://pce.example.net/v1/networks/core/announcements/current", "enabled": False},
    "Not enabled yet",
)
ANNOUNCEMENT = one(
    {
        "asn": 64501,
        "version": 1,
        "issued_at": "2025-01-01T00:00:00Z",
        "expires_at": "2100-01-01T00:00:00Z",
        "border_nodes": ["London", "Paris"],
        "bandwidth_classes_bps": [10**8],
        "bounds": [
            {"source": "London", "destination": "Paris", "bandwidth_bps": 10**8, "delay_bound_ms": 2.4}
        ],
    },
    "One pair and one class",
)

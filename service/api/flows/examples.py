"""The OpenAPI page's examples of modifications, leases and batches. Each builds on those before it."""

from fastapi.openapi.models import Example

from service.api.http.examples import FLOW_REQUEST, one

_VIDEO = dict(FLOW_REQUEST["example"]["value"] or {})
_CALL = {**_VIDEO, "rate_bps": 2_000_000, "deadline_ms": 40}

ADMISSION = {
    **FLOW_REQUEST,
    "leased": Example(
        summary="With a backup and a high priority, for ten minutes",
        value={**_CALL, "id": "call-1", "protection": "link", "priority": 1, "preempt": True, "lease_s": 600},
    ),
}
MODIFIED_FLOW = one("video-1")
MODIFICATION = one({**_VIDEO, "rate_bps": 40_000_000}, "Twice the rate")
LEASED_FLOW = one("call-1")
RENEWAL = one({"lease_s": 3600}, "For an hour from now")
BATCH = one(
    {
        "flows": [
            {**_CALL, "id": "circuit-west"},
            {**_CALL, "id": "circuit-east", "source": _CALL["destination"], "destination": _CALL["source"]},
        ]
    },
    "A two-way circuit",
)

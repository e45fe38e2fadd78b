"""The OpenAPI page's examples of paths, flows and batches. Each builds on those before it."""

from fastapi.openapi.models import Example

from service.api.http.examples import one

FLOW = one("demo-flow")
_TRAFFIC = {
    "source": "NYCMng",
    "destination": "LOSAng",
    "rate_bps": 20_000_000,
    "burst_bytes": 15_000,
    "deadline_ms": 30,
}
PATH_REQUEST = {
    **one(_TRAFFIC, "Coast to coast in 30 ms"),
    "constrained": Example(
        summary="With a peak rate, avoiding Houston",
        value={**_TRAFFIC, "deadline_ms": 35, "peak_rate_bps": 100_000_000, "exclude_nodes": ["HSTNng"]},
    ),
}
_VIDEO = {"id": "video-1", **_TRAFFIC}
_CALL = {**_VIDEO, "rate_bps": 2_000_000, "deadline_ms": 40}

ADMISSION = {
    **one(_VIDEO, "Coast to coast in 30 ms"),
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
BATCH_FILE = one(
    "id,source,destination,rate (Mbit/s),burst (B),period (ms),frame size (B),deadline (ms)\n"
    "camera,NYCMng,CHINng,2,3000,,,40\n"
    "sensor,CHINng,NYCMng,,,1,200,40\n",
    "One flow by rate and burst, and one by period and frame size",
)

REOPTIMIZATION = one({"min_gain": 0.05}, "Move the flows that save more than 5%")

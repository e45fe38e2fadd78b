"""The examples of the OpenAPI page. Each succeeds against the demo."""

from typing import Any

from fastapi.openapi.models import Example


def one(value: Any, summary: str | None = None) -> dict[str, Example]:
    return {"example": Example(summary=summary or value, value=value)}


NETWORK = one("demo")
SCRATCH_NETWORK = one("sandbox")
LINK = one("CHINng-IPLSng")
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
FLOW_REQUEST = one({"id": "video-1", **_TRAFFIC}, "Coast to coast in 30 ms")

TOPOLOGY = one(
    {
        "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
        "links": [
            {"id": "a-b", "source": "a", "target": "b", "capacity_bps": 10**9, "delay_ms": 1},
            {
                "id": "b-c",
                "source": "b",
                "target": "c",
                "capacity_bps": 10**9,
                "delay_ms": 2,
                "scheduler": "drr",
            },
        ],
    },
    "A chain of three nodes",
)

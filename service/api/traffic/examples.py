"""The OpenAPI examples about background traffic. Tried in the page's order, each succeeds on the demo."""

from fastapi.openapi.models import Example

from service.api.http.examples import one

TRACE = one("sample")
MODEL = one("peak")
SCRATCH = {"scratch": Example(summary="scratch", value="scratch")}
"""A second name to PUT, so that trying DELETE leaves the first for the other examples."""

CSV = one(
    """time,NYCMng->LOSAng,CHINng->LOSAng,LOSAng->NYCMng
2026-01-05T00:00:00Z,610000000,240000000,520000000
2026-01-05T06:00:00Z,480000000,190000000,450000000
2026-01-05T12:00:00Z,1150000000,560000000,980000000
2026-01-05T18:00:00Z,1320000000,610000000,1040000000
2026-01-06T00:00:00Z,640000000,260000000,500000000
2026-01-06T06:00:00Z,450000000,,430000000
2026-01-06T12:00:00Z,1210000000,530000000,1010000000
2026-01-06T18:00:00Z,1400000000,650000000,1120000000
""",
    "Three pairs for two days, in bit/s, with one gap",
)

_NODES = "ATLAM5 ATLAng CHINng DNVRng HSTNng IPLSng KSCYng LOSAng NYCMng SNVAng STTLng WASHng"
_EACH = dict.fromkeys(_NODES.split(), 500_000_000)
_HOSE = {"kind": "hose", "trace": "sample"}
MODEL_REQUEST = {
    **one({"constraints": [{**_HOSE, "margin": 0.2}]}, "Each node's peaks in a trace, and 20% more"),
    "numbers": Example(
        summary="Each node sends and receives at most 500 Mbit/s",
        value={"constraints": [{"kind": "hose", "sent_bps": _EACH, "received_bps": _EACH}]},
    ),
}

_ENDS = {"source": "NYCMng", "destination": "LOSAng"}
_TUNNEL = {"traffic_model": "peak", **_ENDS, "bandwidth_bps": 100_000_000}
BOUND_REQUEST = one(_TUNNEL, "100 Mbit/s, coast to coast")
BACKTEST_REQUEST = one(
    {"traffic_model": "peak", "trace": "sample", "series": _ENDS}, "With one pair's series"
)
CALIBRATION_REQUEST = one(
    {"constraints": [_HOSE], "store_as": "calibrated"}, "Calibrate and store a hose model"
)

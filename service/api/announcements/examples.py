"""The OpenAPI page's examples of announcements."""

from service.api.http.examples import one

REQUEST = one(
    {
        "asn": 64496,
        "border_nodes": ["CHINng", "LOSAng", "NYCMng"],
        "bandwidth_classes_bps": [100_000_000, 1_000_000_000],
        "traffic_model": "peak",
        "allowance_bps": 500_000_000,
    },
    "Three border nodes and two classes",
)

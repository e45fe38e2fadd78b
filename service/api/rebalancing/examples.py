"""The OpenAPI page's examples of demands and rebalances."""

from fastapi.openapi.models import Example

from api_schemas.rebalances import LATEST
from service.api.http.examples import one

PLAN = one(LATEST)

_WEST = {"id": "west", "source": "NYCMng", "destination": "LOSAng", "rate_bps": 7 * 10**9, "max_delay_ms": 35}
_MIDWEST = {"id": "midwest", "source": "CHINng", "destination": "LOSAng", "rate_bps": 5 * 10**9}
DEMANDS_JSON = {
    "trace": Example(
        summary="Twice each pair's 95th percentile in a trace",
        value={"from_trace": {"trace": "sample", "percentile": 95, "scale": 2}},
    ),
    **one({"demands": [_WEST, _MIDWEST]}, "Two demands that one link cannot carry"),
}
DEMANDS_CSV = one(
    "source,destination,rate (Gbit/s),max delay (ms)\nNYCMng,LOSAng,7,35\nCHINng,LOSAng,5,\n", "Two demands"
)

REBALANCE = {
    **one({"max_paths": 3}, "At most three paths for each demand"),
    "subgradient": Example(
        summary="With the dual algorithm, applied at once", value={"algorithm": "subgradient", "apply": True}
    ),
}

"""The least role of every route, and of a request. A route that is not listed here is for admins only."""

from collections.abc import Sequence
from typing import Literal

from fastapi.routing import iter_route_contexts
from starlette.routing import BaseRoute
from starlette.types import Scope

from service.api.http.raw_path import routed_path
from service.model.roles import Role

Need = Role | Literal["anyone"]

CONSOLE = "/console"
"""Anyone may GET the static files below it."""

_NETWORK = "/v1/networks/{network}"
_ROUTES: dict[Need, str] = {
    "anyone": """
        GET /
        GET /healthz
        GET /readyz
        GET /docs
        GET /openapi.json
    """,
    "peer": """
        GET /v1/me
        GET ~/announcements/current
        GET /alto/directory
        GET /alto/empty-network-map
        GET /alto/networks/{network}/{bandwidth}/{kind}
        POST /alto/networks/{network}/{bandwidth}/endpoints
    """,
    "reader": """
        GET /metrics
        GET /v1/networks
        GET ~
        GET ~/export
        GET ~/audit
        GET ~/nodes
        GET ~/nodes/{id}
        GET ~/nodes/{id}/config
        GET ~/links
        GET ~/links/{id}
        GET ~/links/{id}/schedule
        GET ~/flows
        GET ~/flows/{id}
        GET ~/events
        GET ~/events/stream
        GET ~/traces
        GET ~/traces/{name}
        GET ~/traffic-models
        GET ~/traffic-models/{name}
        GET ~/announcements
        GET ~/announcements/status
        GET ~/demands
        GET ~/rebalances
        GET ~/rebalances/{id}
        GET ~/splits
        GET /v1/jobs
        GET /v1/jobs/{id}
        GET /v1/pcep/sessions
        GET /v1/interdomain/peers
        GET /v1/interdomain/peers/{asn}
        GET /v1/interdomain/peers/{asn}/announcement
        GET /v1/interdomain/links
        GET /v1/interdomain/links/{id}
        POST ~/paths
        POST ~/bounds
        POST ~/backtests
        POST ~/failure-sweeps
        POST /v1/interdomain/paths
    """,
    "controller": """
        POST ~/flows
        PUT ~/flows/{id}
        DELETE ~/flows/{id}
        POST ~/flows/{id}/renew
        POST ~/batches
        POST ~/batches/import
        POST ~/reoptimizations
        POST ~/class-budgets
        PUT ~/demands
        DELETE ~/demands
        POST ~/rebalances
        POST ~/rebalances/{id}/apply
        DELETE ~/splits
        PATCH ~/nodes/{id}
        PATCH ~/links/{id}
        POST ~/changes
        POST /v1/jobs/{id}/cancel
    """,
    "admin": """
        PUT ~
        DELETE ~
        POST ~/import
        POST ~/nodes
        DELETE ~/nodes/{id}
        POST ~/links
        DELETE ~/links/{id}
        PUT ~/traces/{name}
        DELETE ~/traces/{name}
        PUT ~/traffic-models/{name}
        DELETE ~/traffic-models/{name}
        POST ~/calibrations
        POST ~/announcements
        DELETE ~/announcements/current
        DELETE /v1/interdomain/peers/{asn}
        PUT /v1/interdomain/peers/{asn}/announcement
        DELETE /v1/interdomain/peers/{asn}/announcement
        PUT /v1/interdomain/peers/{asn}/source
        DELETE /v1/interdomain/peers/{asn}/source
        POST /v1/interdomain/pulls
        PUT /v1/interdomain/links/{id}
        DELETE /v1/interdomain/links/{id}
    """,
}
_NEEDS = {
    route.strip().replace("~", _NETWORK): need
    for need, routes in _ROUTES.items()
    for route in routes.strip().splitlines()
}


def listed(method: str, template: str) -> Need | None:
    method = "GET" if method == "HEAD" else method
    if method == "GET" and f"{template}/".startswith(f"{CONSOLE}/"):
        return "anyone"
    return _NEEDS.get(f"{method} {template}")


def least_role(method: str, template: str) -> Need:
    return listed(method, template) or "admin"


_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Needs:
    def __init__(self, routes: Sequence[BaseRoute]) -> None:
        self._by_method = {
            method: [
                (route.path_regex.match, least_role(method, route.path or ""))
                for route in iter_route_contexts(routes)
                if route.methods is None or method in route.methods
            ]
            for method in _METHODS
        }

    def of(self, scope: Scope) -> Need:
        method, path, root = scope["method"], routed_path(scope), scope.get("root_path")
        if method not in self._by_method:
            return "admin"
        if root and path.startswith(f"{root}/"):
            path = path.removeprefix(root)
        for matches, need in self._by_method[method]:
            if matches(path):
                return need
        return "anyone" if listed(method, path) == "anyone" else "reader"  # who may see a 404 or a 405

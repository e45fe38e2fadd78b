"""Find the role that a request needs, ahead of the router but by its own patterns and in its order."""

from collections.abc import Sequence

from fastapi.routing import iter_route_contexts
from starlette.routing import BaseRoute
from starlette.types import Scope

from service.api.access import table
from service.api.access.table import Need
from service.api.http.raw_path import routed_path

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


class Needs:
    def __init__(self, routes: Sequence[BaseRoute]) -> None:
        self._by_method = {
            method: [
                (route.path_regex.match, table.least_role(method, route.path or ""))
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
        return "anyone" if table.listed(method, path) == "anyone" else "reader"  # who may see a 404 or a 405

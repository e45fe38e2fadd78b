"""Tell callers who they are, and declare each route's least role in the OpenAPI document."""

from typing import Any

from fastapi import APIRouter, Request, Response

from api_schemas.access import Caller
from service.api.access.table import least_role
from service.api.http.problems import MEDIA_TYPE, documented
from service.api.http.strict_query import StrictQueryRoute
from service.store.db.actor import ANONYMOUS

router = APIRouter(route_class=StrictQueryRoute, tags=["Service"])


@router.get("/v1/me", responses=documented())
async def who_am_i(request: Request, response: Response) -> Caller:
    """The name and the role of the token that was sent. A 401 means that this server needs a valid one."""
    response.headers["Cache-Control"] = "no-store"
    name = request.state.caller
    return Caller(name=name, role=request.state.role, tokens_enabled=name != ANONYMOUS)


_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `pathbound token create`. None is needed until the first is created."
    " The roles are `peer`, `reader`, `controller` and `admin`; each may do all that those before it may.",
}
_REFUSALS = {
    "401": "The token is missing, unknown or revoked.",
    "403": "The token's role is too low, or the Host or Origin header is foreign.",
    "503": "The database is unavailable.",
}


def declare_access(document: dict[str, Any]) -> dict[str, Any]:
    """Safe to repeat."""
    if "securitySchemes" in document["components"]:
        return document
    document["components"]["securitySchemes"] = {"bearer": _SCHEME}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            operation["x-least-role"] = need = least_role(method.upper(), path)
            operation["security"] = [] if need == "anyone" else [{"bearer": []}]
            if need != "anyone":
                described = operation.get("description", "")
                operation["description"] = f"{described}\n\nLeast role: `{need}`.".lstrip()
                for status, meaning in _REFUSALS.items():
                    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
                    operation["responses"].setdefault(status, {"description": meaning, "content": content})
    return document

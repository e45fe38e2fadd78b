"""Tell callers who they are."""

from fastapi import APIRouter, Request, Response

from api_schemas.access import Caller
from service.api.http.problems import documented
from service.api.http.strict_query import StrictQueryRoute
from service.store.db.actor import ANONYMOUS

router = APIRouter(route_class=StrictQueryRoute, tags=["Service"])


@router.get("/v1/me", responses=documented())
async def who_am_i(request: Request, response: Response) -> Caller:
    """The name and the role of the token that was sent. A 401 means that this server needs a valid one."""
    response.headers["Cache-Control"] = "no-store"
    name = request.state.caller
    return Caller(name=name, role=request.state.role, tokens_enabled=name != ANONYMOUS)

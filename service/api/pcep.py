"""Show the routers' PCEP sessions."""

from fastapi import APIRouter, Request, Response

from api_schemas import Page, PcepSession
from service.api.http.parameters import Paging, networks_of
from service.api.http.problems import documented
from service.api.http.responses import Fields, moment, page, respond
from service.api.http.strict_query import StrictQueryRoute
from service.operations import pcep
from service.store.pcep import Session

router = APIRouter(route_class=StrictQueryRoute, tags=["Routers"])


@router.get("/v1/pcep/sessions", response_model=Page[PcepSession], responses=documented())
def list_pcep_sessions(request: Request, window: Paging) -> Response:
    """Each router that has connected to any server, and whether its paths are in step with their flows."""
    return respond(Page[PcepSession], page(pcep.list_sessions(networks_of(request), window), _session))


def _session(found: tuple[str, Session]) -> Fields:
    network, session = found
    return {
        "network": network,
        "node": session.node,
        "address": session.address,
        "state": session.state,
        "opened_at": moment(session.opened_at),
        "max_sid_depth": session.max_sid_depth,
        "paths": [each._asdict() for each in session.lsps],
        "refusals": [each._asdict() | {"time": moment(each.time)} for each in session.refusals],
    }

"""ALTO. All of it is for peers. Clients find the maps in the directory, so OpenAPI lists only that."""

from collections.abc import Callable, Coroutine
from email.utils import formatdate
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic_core import to_json

from service.api.announcements import alto
from service.api.announcements.alto import MOST_BYTES, AltoError, endpoint_properties
from service.api.http.parameters import NetworkName, networks_of
from service.api.http.responses import Fields
from service.model.announcement import Offer
from service.model.errors import NotFound
from service.operations.announcements import read

NO_CACHE = {"Cache-Control": "no-cache"}
"""An announcement can be withdrawn at any moment."""


class _AltoRoute(APIRoute):
    """Answers a client's mistakes in ALTO's own error format."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_alto(request: Request) -> Response:
            try:
                return await handle(request)
            except (NotFound, RequestValidationError):
                error = _no_resource()
            except AltoError as raised:
                error = raised
            return _respond("error", {"meta": error.meta}, error.status)

        return handle_as_alto


router = APIRouter(prefix="/alto", route_class=_AltoRoute, tags=["Announcements"])


def _respond(kind: str, document: Fields, status: int = 200) -> Response:
    return Response(to_json(document), status, NO_CACHE, alto.media_type(kind))


def _no_resource() -> AltoError:
    return AltoError(404, "E_INVALID_FIELD_VALUE", field="resource-id")


def _announced(request: Request, network: str, bandwidth: int) -> tuple[alto.Maps, list[Offer]]:
    publication, offers = read.current(networks_of(request), network)
    if bandwidth not in publication.terms.bandwidths:
        raise _no_resource()
    return alto.Maps(network, bandwidth, publication), offers


async def _small_body(request: Request) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise AltoError(413, "E_INVALID_FIELD_VALUE", field="endpoints")
    return body


@router.get(
    "/directory",
    response_class=Response,
    responses={200: {"content": {alto.media_type("directory"): {"schema": {"type": "object"}}}}},
)
def alto_directory(request: Request) -> Response:
    """The RFC 7285 directory: a network map and cost maps for each class of each announcement in force."""
    root = request.scope.get("root_path", "") + router.prefix
    return _respond("directory", alto.directory(root, read.all_in_force(networks_of(request))))


@router.get(f"/{alto.EMPTY_MAP}", include_in_schema=False)
def alto_empty_map() -> Response:
    return _respond("networkmap", alto.network_map(alto.EMPTY_MAP, {}))


@router.post("/networks/{network}/{bandwidth}/endpoints", include_in_schema=False)
def alto_endpoints(
    request: Request, network: NetworkName, bandwidth: int, body: Annotated[bytes, Depends(_small_body)]
) -> Response:
    maps, _ = _announced(request, network, bandwidth)
    return _respond("endpointprop", endpoint_properties(maps, body))


@router.get("/networks/{network}/{bandwidth}/{kind}", include_in_schema=False)
def alto_map(
    request: Request,
    network: NetworkName,
    bandwidth: int,
    kind: Literal["network-map", "delay", "routingcost"],
) -> Response:
    maps, offers = _announced(request, network, bandwidth)
    if kind == "network-map":
        return _respond("networkmap", maps.network_map())
    response = _respond("costmap", maps.cost_map(kind, offers))
    response.headers["Expires"] = formatdate(maps.publication.expires_at, usegmt=True)
    return response

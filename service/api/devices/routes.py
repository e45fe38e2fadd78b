"""One device's configuration."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from api_schemas.devices import LinuxConfig, NodeConfig
from service.api.devices import convert
from service.api.http.parameters import NetworkName, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import send
from service.api.http.strict_query import StrictQueryRoute
from service.api.topology import examples
from service.formats import linux
from service.operations import clock
from service.operations.devices import read_device

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Nodes and links"])


@router.get("/nodes/{id}/config", response_model=NodeConfig | LinuxConfig, responses=documented(404))
def get_node_config(
    request: Request,
    network: NetworkName,
    id: Annotated[Segment, Path(openapi_examples=examples.NODE)],
    format: Annotated[
        Literal["json", "linux"], Query(description="For any device, or as commands.")
    ] = "json",
) -> Response:
    """The node's queues, classifiers, policers and forwarding, as of one revision."""
    config = convert.node_config(read_device(networks_of(request)[network], id))
    return send(linux.program(config, clock.now()) if format == "linux" else config)

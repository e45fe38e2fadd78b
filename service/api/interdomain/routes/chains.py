"""The links between domains, and chains of domains."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Request, Response

from api_schemas.common import Page
from api_schemas.interdomain import Chain, ChainRequest, DomainLink, DomainLinkRequest
from service.api.http.computing import computing
from service.api.http.parameters import Paging, Segment, networks_of
from service.api.http.problems import documented
from service.api.http.responses import page, respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.interdomain import convert, examples
from service.api.interdomain.routes import peers
from service.formats.wire import to_seconds
from service.operations.interdomain import chains, links
from service.store import interdomain as store

router = APIRouter(prefix="/v1/interdomain", route_class=StrictQueryRoute, tags=["Across domains"])
router.include_router(peers.router)

LinkId = Annotated[Segment, Path(openapi_examples=examples.LINK)]
ScratchLinkId = Annotated[Segment, Path(openapi_examples=examples.SCRATCH_LINK)]


@router.put(
    "/links/{id}",
    response_model=DomainLink,
    responses={201: {"model": DomainLink, "description": "Created."}, **documented()},
)
def put_domain_link(
    request: Request,
    id: LinkId,
    body: Annotated[DomainLinkRequest, Body(openapi_examples=examples.LINK_REQUEST)],
) -> Response:
    """Create or replace one direction of a link between two domains."""
    ends = (body.source.asn, body.source.node, body.target.asn, body.target.node)
    link = store.DomainLink(id, *ends, to_seconds(body.delay_ms), body.capacity_bps, body.status)
    created = links.put_link(networks_of(request).database, link)
    return send(convert.link(link), 201 if created else 200)


@router.get("/links/{id}", response_model=DomainLink, responses=documented(404))
def get_domain_link(request: Request, id: LinkId) -> Response:
    """As it was last put."""
    return send(convert.link(links.get_link(networks_of(request).database, id)))


@router.delete("/links/{id}", status_code=204, responses=documented(404))
def delete_domain_link(request: Request, id: ScratchLinkId) -> Response:
    """The other direction stays."""
    links.delete_link(networks_of(request).database, id)
    return Response(status_code=204)


@router.get("/links", response_model=Page[DomainLink], responses=documented())
def list_domain_links(request: Request, window: Paging) -> Response:
    """In order of creation."""
    found = links.list_links(networks_of(request).database, window)
    return respond(Page[DomainLink], page(found, convert.link))


@router.post("/paths", response_model=Chain, responses=documented(409, 429))
@computing
def choose_chain(
    request: Request, body: Annotated[ChainRequest, Body(openapi_examples=examples.CHAIN_REQUEST)]
) -> Response:
    """The chain of domains with the least announced delay. Nothing is reserved.

    This bounds the mean (M/M/1) delay, whereas a guaranteed flow's bound holds for every packet.
    """
    wish = chains.Wish(
        chains.Border(body.source.asn, body.source.node),
        chains.Border(body.destination.asn, body.destination.node),
        body.bandwidth_bps,
        None if body.deadline_ms is None else to_seconds(body.deadline_ms),
        frozenset(body.exclude_asns),
    )
    time_budget = (body.time_budget_ms or request.app.state.settings.time_budget_ms) / 1000
    return send(convert.chain(chains.choose(networks_of(request).database, wish, time_budget)))

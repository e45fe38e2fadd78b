"""Peers. What a peer may do (`…/announcement`) is kept apart from what only an administrator should."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Query, Request, Response

from api_schemas.announcements import Announcement
from api_schemas.common import Page
from api_schemas.interdomain import Peer, PeerSourceRequest, PullRequest
from service.api.http.parameters import Paging, networks_of
from service.api.http.problems import documented
from service.api.http.responses import page, respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.interdomain import convert, examples
from service.operations.interdomain import peers, pulls

router = APIRouter(route_class=StrictQueryRoute)

Asn = Annotated[int, Path(ge=1, lt=2**32, description="The peer's AS number.", openapi_examples=examples.ASN)]


@router.put("/peers/{asn}/announcement", response_model=Peer, responses=documented(409))
def push_announcement(
    request: Request,
    asn: Asn,
    body: Annotated[Announcement, Body(openapi_examples=examples.ANNOUNCEMENT)],
) -> Response:
    """Store a peer's announcement. An older or withdrawn version is refused, and a repeat changes nothing."""
    return send(convert.peer(peers.push(networks_of(request).database, asn, body)))


@router.get("/peers/{asn}/announcement", response_model=Announcement, responses=documented(404))
def get_peer_announcement(request: Request, asn: Asn) -> Response:
    """The one in force, pushed or pulled."""
    return respond(Announcement, dict(peers.get_announcement(networks_of(request).database, asn)))


@router.delete("/peers/{asn}/announcement", status_code=204, responses=documented(404))
def withdraw_peer_announcement(
    request: Request,
    asn: Asn,
    version: Annotated[
        int | None, Query(ge=1, lt=2**63, description="Up to this one. Unset, the one that is held.")
    ] = None,
) -> Response:
    """Withdraw it. Only a later version can take its place."""
    peers.withdraw(networks_of(request).database, asn, version)
    return Response(status_code=204)


@router.put("/peers/{asn}/source", response_model=Peer, responses=documented())
def put_peer_source(
    request: Request,
    asn: Asn,
    body: Annotated[PeerSourceRequest, Body(openapi_examples=examples.SOURCE)],
) -> Response:
    """Say where to pull the peer's announcement from. The first pull follows in the background."""
    return send(convert.peer(peers.put_source(networks_of(request).database, asn, body)))


@router.delete("/peers/{asn}/source", status_code=204, responses=documented(404))
def delete_peer_source(request: Request, asn: Asn) -> Response:
    """Stop pulling. The announcement that is held stays until it expires."""
    peers.delete_source(networks_of(request).database, asn)
    return Response(status_code=204)


@router.post("/pulls", response_model=Page[Peer], responses=documented(404, 409))
def pull_peers(
    request: Request,
    body: Annotated[PullRequest | None, Body(openapi_examples=examples.PULL_REQUEST)] = None,
) -> Response:
    """Pull now, and list the peers pulled. A pull that fails is not an error here: see `source.error`."""
    pulled = pulls.pull_now(networks_of(request).database, body.asn if body else None)
    return respond(Page[Peer], {"items": list(map(convert.peer, pulled)), "next": None})


@router.get("/peers", response_model=Page[Peer], responses=documented())
def list_peers(request: Request, window: Paging) -> Response:
    """By AS number."""
    return respond(Page[Peer], page(peers.list_peers(networks_of(request).database, window), convert.peer))


@router.get("/peers/{asn}", response_model=Peer, responses=documented(404))
def get_peer(request: Request, asn: Asn) -> Response:
    """The state of its announcement, and of its last pull."""
    return send(convert.peer(peers.get_peer(networks_of(request).database, asn)))


@router.delete("/peers/{asn}", status_code=204, responses=documented(404))
def delete_peer(request: Request, asn: Asn) -> Response:
    """Forget its source, its announcement and the versions seen. Its links stay."""
    peers.delete_peer(networks_of(request).database, asn)
    return Response(status_code=204)

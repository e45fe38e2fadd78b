"""Announcements. What `public` and ALTO serve names nothing inside the domain."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from api_schemas.announcements import Announcement
from api_schemas.announcing import AnnouncementRequest, AnnouncementStatus
from api_schemas.common import Page
from api_schemas.jobs import Job
from service.api.announcements import alto_routes, convert, examples
from service.api.http import responses
from service.api.http.parameters import NetworkName, Paging, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond, send
from service.api.http.strict_query import StrictQueryRoute
from service.api.jobs.routes import accepted
from service.operations.announcements import publish, read

_PREFIX = "/v1/networks/{network}/announcements"
public = APIRouter(prefix=_PREFIX, route_class=StrictQueryRoute, tags=["Announcements"])
operator = APIRouter(prefix=_PREFIX, route_class=StrictQueryRoute, tags=["Announcements"])

_NONE_IN_FORCE = {
    **documented(404)[404],
    "description": "`announcement_withdrawn`, `announcement_expired` or `announcement_not_found`.",
}


@operator.post("", status_code=202, response_model=Job, responses=documented(404))
def announce(
    request: Request,
    network: NetworkName,
    body: Annotated[AnnouncementRequest, Body(openapi_examples=examples.REQUEST)],
) -> Response:
    """Start a job that bounds the mean (M/M/1) delay between all border nodes, and publishes the table.

    It replaces the network's announcement, and is renewed until it is withdrawn.
    """
    return accepted(publish.request_announcement(networks_of(request)[network], convert.terms(body)))


@operator.get("/status", response_model=AnnouncementStatus, responses=documented(404))
def announcement_status(request: Request, network: NetworkName) -> Response:
    """For the operator: the settings, the allowance left, and why a version or an entry is missing."""
    return send(convert.status(read.status(networks_of(request)[network])))


@operator.delete("/current", status_code=204, responses=documented(404))
def withdraw_announcement(request: Request, network: NetworkName) -> Response:
    """Withdraw the announcement, cancel its jobs and stop renewing it. Safe to repeat."""
    publish.withdraw_announcement(networks_of(request)[network])
    return Response(status_code=204)


@public.get("", response_model=Page[Announcement], responses=documented(404))
def list_announcements(request: Request, network: NetworkName, window: Paging) -> Response:
    """The announcement in force, if there is one, as peers see it."""
    found = window.of_all(read.list_in_force(networks_of(request)[network]))
    return _uncached(respond(Page[Announcement], responses.page(found, convert.announcement)))


@public.get("/current", response_model=Announcement, responses={**documented(), 404: _NONE_IN_FORCE})
def current_announcement(request: Request, network: NetworkName) -> Response:
    """What a peer pulls. The bounds are on the mean (M/M/1) delay, unlike a guaranteed flow's."""
    published = read.current(networks_of(request), network)
    return _uncached(send(convert.announcement(published)))


def _uncached(response: Response) -> Response:
    response.headers.update(alto_routes.NO_CACHE)
    return response


router = APIRouter()
for _part in (public, operator, alto_routes.router):
    router.include_router(_part)

"""The path and query parameters that routes share."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request
from pydantic import BeforeValidator

from api_schemas.common import Id
from service.api.http import examples
from service.api.http.raw_path import decode_segment
from service.formats.wire import to_seconds
from service.model.errors import InvalidRequest
from service.operations.paging import Window
from service.operations.transaction.state import Networks

Segment = Annotated[Id, BeforeValidator(decode_segment)]
NetworkName = Annotated[Segment, Path(openapi_examples=examples.NETWORK)]
ScratchNetworkName = Annotated[Segment, Path(openapi_examples=examples.SCRATCH_NETWORK)]


def networks_of(request: Request) -> Networks:
    networks: Networks = request.app.state.networks
    return networks


async def _window(
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most items to return.")] = 100,
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
) -> Window:
    if not cursor:
        return Window(0, limit)
    if not (cursor.isascii() and cursor.isdigit() and len(cursor) <= 18):
        raise InvalidRequest("cursor", "must be the `next` of an earlier page")
    return Window(int(cursor), limit)


Paging = Annotated[Window, Depends(_window)]


Sheet = Annotated[Id | None, Query(description="Of an `.xlsx` workbook in which several hold such a table.")]
DryRun = Annotated[bool, Query(description="Report who would move and who would go down; store nothing.")]


def time_budget(request: Request) -> float:
    return to_seconds(request.app.state.settings.time_budget_ms)


async def _file(request: Request) -> bytes:
    content = await request.body()
    if content.startswith(b"--") and request.headers.get("content-type", "").startswith("multipart/"):
        raise InvalidRequest("body", "must be the file itself, not a form; with curl, --data-binary @FILE")
    return content


File = Annotated[bytes, Depends(_file)]
"""A body that is a file, under any content type."""

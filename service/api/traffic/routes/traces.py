"""Traces."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from api_schemas.common import Id, Page
from api_schemas.traces import TraceSummary
from service.api.http import responses
from service.api.http.parameters import NetworkName, Paging, Segment, Sheet, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.traffic import examples
from service.formats.tabular import DateOrder, DecimalMark, TableOptions
from service.model.errors import InvalidRequest
from service.operations.traffic import documents, traces

router = APIRouter(prefix="/v1/networks/{network}/traces", route_class=StrictQueryRoute, tags=["Traces"])

Name = Annotated[Segment, Path(openapi_examples=examples.TRACE)]
NewName = Annotated[Segment, Path(openapi_examples=examples.TRACE | examples.SCRATCH)]
ScratchName = Annotated[Segment, Path(openapi_examples=examples.SCRATCH)]

_CSV = {"schema": {"type": "string"}}


async def _options(
    unit: Annotated[
        Id | None, Query(description="Of rates whose heading names none, such as `Mbit/s`. Unset, bit/s.")
    ] = None,
    decimal: Annotated[DecimalMark | None, Query(description="If the file leaves it open.")] = None,
    date_order: Annotated[DateOrder | None, Query(description="If the file leaves it open.")] = None,
    encoding: Annotated[Id | None, Query(description="If it is not Unicode, such as `windows-1250`.")] = None,
    sheet: Sheet = None,
) -> TableOptions:
    return TableOptions(unit=unit, decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet)


@router.put(
    "/{name}",
    response_model=TraceSummary,
    response_description="Replaced.",
    responses={
        201: {"model": TraceSummary, "description": "Created."},
        **documented(404, 409),
    },
    openapi_extra={
        "requestBody": {"required": True, "content": {"text/csv": {**_CSV, "examples": examples.CSV}}}
    },
)
async def put_trace(
    request: Request, network: NetworkName, name: NewName, options: Annotated[TableOptions, Depends(_options)]
) -> Response:
    """Store measured traffic matrices, with the IGP's present routing, from CSV or XLSX of any content type.

    The file is wide (`time,A->B,...`) or long (`time,source,destination,rate_bps`), and may have gaps and
    absent pairs. One that is refused changes nothing. Replacing a trace changes no traffic model.
    """
    data = await request.body()
    if data.startswith(b"--") and request.headers.get("content-type", "").startswith("multipart/"):
        raise InvalidRequest("body", "must be the file itself, not a form; with curl, --data-binary @FILE")
    entry, created = await run_in_threadpool(
        traces.put_trace, networks_of(request)[network], name, data, options
    )
    return respond(TraceSummary, documents.trace(entry), 201 if created else 200)


@router.get("", response_model=Page[TraceSummary], responses=documented(404))
def list_traces(request: Request, network: NetworkName, window: Paging) -> Response:
    """In order of creation."""
    found = traces.list_traces(networks_of(request)[network], window)
    return respond(Page[TraceSummary], responses.page(found, documents.trace))


@router.get(
    "/{name}",
    response_model=TraceSummary,
    responses={200: {"content": {"text/csv": _CSV}}, **documented(404)},
)
def get_trace(
    request: Request,
    network: NetworkName,
    name: Name,
    format: Annotated[
        Literal["json", "csv"] | None,
        Query(description="Unset, `json`, unless `Accept` asks for `text/csv`."),
    ] = None,
) -> Response:
    """A summary; or, as CSV, the samples in the wide form, in UTC and whole bit/s."""
    owner = networks_of(request)[network]
    if format == "csv" or (format is None and request.headers.get("accept", "").startswith("text/csv")):
        response = Response(traces.export_trace(owner, name), media_type="text/csv")
    else:
        response = respond(TraceSummary, documents.trace(traces.get_trace(owner, name)))
    response.headers["Vary"] = "Accept"
    return response


@router.delete("/{name}", status_code=204, responses=documented(404))
def delete_trace(request: Request, network: NetworkName, name: ScratchName) -> Response:
    """The traffic models that learned from it stay as they are."""
    traces.delete_trace(networks_of(request)[network], name)
    return Response(status_code=204)

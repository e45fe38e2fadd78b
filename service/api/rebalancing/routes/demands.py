"""Demands."""

import json
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from api_schemas import demands as wire
from api_schemas.common import Id, Page
from service.api.http import responses
from service.api.http.parameters import NetworkName, Paging, Sheet, networks_of
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.limits import json_bodies
from service.api.rebalancing import convert, examples
from service.formats.errors import FormatError
from service.formats.tabular import DecimalMark, TableOptions
from service.formats.text import decode
from service.model.errors import InvalidRequest
from service.operations.rebalancing import demands
from service.operations.transaction.state import StoredNetwork

router = APIRouter(prefix="/v1/networks/{network}/demands", route_class=StrictQueryRoute, tags=["Demands"])

_Format = Literal["auto", "json", "csv"]


def _inline(schema: Any, definitions: dict[str, Any]) -> Any:
    """FastAPI registers the models only of bodies that it reads itself."""
    if isinstance(schema, list):
        return [_inline(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inline(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return {key: _inline(value, definitions) for key, value in schema.items() if key != "$defs"}


_SCHEMA = wire.DemandsRequest.model_json_schema()
_CONTENT = {
    "application/json": {"schema": _inline(_SCHEMA, _SCHEMA["$defs"]), "examples": examples.DEMANDS_JSON},
    "text/csv": {"schema": {"type": "string"}, "examples": examples.DEMANDS_CSV},
}


@router.put(
    "",
    response_model=wire.DemandsSummary,
    responses=documented(404),
    openapi_extra={"requestBody": {"required": True, "content": _CONTENT}},
)
async def put_demands(
    request: Request,
    network: NetworkName,
    format: Annotated[
        _Format | None,
        Query(description="Unset, the `Content-Type` decides. `auto`: JSON if the body starts like JSON."),
    ] = None,
    unit: Annotated[
        Id | None, Query(description="CSV: of rates whose heading names none. Unset, bit/s.")
    ] = None,
    decimal: Annotated[DecimalMark | None, Query(description="CSV: if the file leaves it open.")] = None,
    encoding: Annotated[Id | None, Query(description="If the body is not Unicode.")] = None,
    sheet: Sheet = None,
) -> Response:
    """Replace all the demands: with a list, with a sample or a percentile of a trace, or with a file.

    A CSV or XLSX file has the columns `source`, `destination` and `rate_bps`, and optionally `id`,
    `max_delay_ms` and `paths`; or it is a square matrix. SNDlib's files are read too. A body that is refused
    changes nothing.
    """
    data = await request.body()
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    by_type: dict[str, _Format] = {"application/json": "json", "text/csv": "csv"}
    options = TableOptions(unit=unit, decimal=decimal, encoding=encoding, sheet=sheet)
    return await run_in_threadpool(
        _put, networks_of(request)[network], data, format or by_type.get(media_type, "auto"), options
    )


@router.get("", response_model=Page[wire.Demand], responses=documented(404))
def list_demands(
    request: Request,
    network: NetworkName,
    window: Paging,
    source: Annotated[Id | None, Query(description="Only those from this node.")] = None,
    destination: Annotated[Id | None, Query(description="Only those to this node.")] = None,
) -> Response:
    """In the order that they were given in."""
    found = demands.list_demands(networks_of(request)[network], window, source, destination)
    return respond(Page[wire.Demand], responses.page(found, convert.demand))


@router.delete("", status_code=204, responses=documented(404))
def delete_demands(request: Request, network: NetworkName) -> Response:
    """Remove all the demands. Safe to repeat."""
    demands.delete_demands(networks_of(request)[network])
    return Response(status_code=204)


def _put(network: StoredNetwork, data: bytes, format: _Format, options: TableOptions) -> Response:
    start = data[:1024].translate(None, b"\x00\xef\xbb\xbf\xfe\xff \t\r\n")  # in any encoding
    if format == "csv" or (format == "auto" and not start.startswith((b"{", b"[{", b"[]"))):
        stored = demands.put_csv(network, data, options)
    elif (body := _read_json(data, options)).from_trace is None:
        stored = demands.put_demands(network, list(map(convert.parse_demand, body.demands or [])))
    else:
        stored = demands.put_from_trace(network, convert.parse_choice(body.from_trace))
    summary = {
        "count": len(stored.demands),
        "bounded": sum(demand.max_delay is not None for demand in stored.demands),
        "total_bps": sum(demand.rate for demand in stored.demands),
    }
    return respond(wire.DemandsSummary, {**summary, "revision": stored.revision, "warnings": stored.warnings})


def _read_json(data: bytes, options: TableOptions) -> wire.DemandsRequest:
    if options.unit or options.decimal:
        raise InvalidRequest("unit" if options.unit else "decimal", "applies only to CSV")
    try:
        document = json_bodies.load(decode(data, options.encoding))
    except FormatError as error:
        raise InvalidRequest("body", error.detail) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InvalidRequest("body", f"is not JSON at {place}: {error.msg}; send CSV as text/csv") from None
    except ValueError:
        raise InvalidRequest("body", "has a number with too many digits") from None
    if not isinstance(document, dict):
        raise InvalidRequest("body", 'must be a JSON object, such as {"demands": [...]}')
    return json_bodies.validate(wire.DemandsRequest.model_validate, document)

"""Topology files, in and out."""

import json
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BeforeValidator

from api_schemas.common import Delay, Id, Rate
from api_schemas.imports import WARNINGS_HEADER, ExportFormat, ImportFormat, ImportReport
from api_schemas.topology import Scheduler
from service.api.http.parameters import (
    DryRun,
    File,
    NetworkName,
    ScratchNetworkName,
    Sheet,
    networks_of,
    time_budget,
)
from service.api.http.problems import documented
from service.api.http.responses import respond
from service.api.http.strict_query import StrictQueryRoute
from service.api.limits.collector import full_collections_deferred
from service.api.topology import convert, examples
from service.formats.tabular import DecimalMark
from service.formats.topology.sketch import CapacityRule, Direction, ImportOptions
from service.formats.wire import parse_topology
from service.model.errors import InvalidRequest
from service.operations.topology.changes import replace_topology
from service.operations.topology.imports import merge_import, override_warnings, read_import, write_export

router = APIRouter(prefix="/v1/networks/{network}", route_class=StrictQueryRoute, tags=["Networks"])

_MEDIA_TYPES: dict[ExportFormat, str] = {
    "json": "application/json",
    "graphml": "application/graphml+xml",
    "csv": "text/csv",
    "ietf": "application/yang-data+json",
}
_BODY = {
    "description": "The file itself, under any content type. Leave it out with `topohub`.",
    "content": {
        "text/plain": {
            "schema": {"type": "string"},
            "examples": examples.SPREADSHEET,
        },
    },
}
_EXPORTED = {
    "content": {kind: {"schema": {}} for kind in _MEDIA_TYPES.values()},
    "headers": {
        WARNINGS_HEADER: {
            "description": "What the format left out or rounded, if anything, as a JSON list of sentences.",
            "schema": {"type": "string"},
        }
    },
}


def _as_in_json(text: Any) -> Any:
    """`1e9` is a number, and an empty value is unset."""
    if isinstance(text, str) and "e" in text.lower():
        with suppress(ValueError):
            return float(text)
    return None if text == "" else text


_NUMBER = BeforeValidator(_as_in_json)


async def _options(
    format: Annotated[ImportFormat, Query(description="`auto` tells it from the content.")] = "auto",
    default_capacity_bps: Annotated[
        Rate | None, _NUMBER, Query(description="For the links whose capacity the file does not give.")
    ] = None,
    capacity_rule: Annotated[
        CapacityRule | None, Query(description="In its place: 1, 10 or 40 Gbit/s, by edge betweenness.")
    ] = None,
    default_delay_ms: Annotated[
        Delay | None, _NUMBER, Query(description="For the links with neither a delay nor coordinates.")
    ] = None,
    default_scheduler: Annotated[Scheduler, Query(description="For the links that name none.")] = "wfq",
    decimal: Annotated[DecimalMark | None, Query(description="If a CSV file leaves it open.")] = None,
    encoding: Annotated[Id | None, Query(description="If it is not Unicode, such as `windows-1250`.")] = None,
    unit: Annotated[
        Id | None, Query(description="Of the capacities in an SNDlib file that names none, such as `Mbit/s`.")
    ] = None,
    sheet: Sheet = None,
    direction: Annotated[
        Direction | None,
        Query(description="Of a CSV row. Unset, `both`, unless some link is listed both ways."),
    ] = None,
    network_id: Annotated[
        Id | None, Query(description="Which to read, of an RFC 8345 file with several.")
    ] = None,
) -> ImportOptions:
    return ImportOptions(**locals())


@router.post(
    "/import",
    response_model=ImportReport,
    response_description="Replaced, or a dry run.",
    responses={201: {"model": ImportReport, "description": "Created."}, **documented(409)},
    openapi_extra={"requestBody": _BODY},
)
def import_topology(
    request: Request,
    network: ScratchNetworkName,
    content: File,
    options: Annotated[ImportOptions, Depends(_options)],
    topohub: Annotated[
        Id | None, Query(description="In place of a file: a network such as `sndlib/abilene`.")
    ] = None,
    merge: Annotated[
        bool,
        Query(description="Remove nothing. What the file omits stays, but a link that it lacks goes down."),
    ] = False,
    force: Annotated[bool, Query(description="Let the flows that fit nowhere go down.")] = False,
    dry_run: DryRun = False,
) -> Response:
    """Create a network from a file, or replace its topology. Flows and patched attributes stay.

    Reads GraphML, GML, node-link JSON, RFC 8345 and 8795, FRR, ONOS, Ryu, Kytos, SNDlib, containerlab, CSV,
    XLSX, and Pathbound's JSON or YAML. Where a capacity or a delay is missing, `errors` names the option
    that supplies it. Refused if a flow would go down. A file that is refused changes nothing.
    """
    stored, budget = networks_of(request)[network], time_budget(request)
    if merge:
        if topohub is not None:
            raise InvalidRequest("merge", "takes a file, and not topohub")
        outcome, format, warnings = merge_import(
            stored, content, options, budget, force=force, dry_run=dry_run
        )
        stated = outcome.snapshot.topology
    else:
        topology, warnings, format = read_import(content, topohub, options)
        stated = parse_topology(topology)
        outcome = replace_topology(stored, stated, budget, force=force, dry_run=dry_run, keep_overrides=True)
        warnings += override_warnings(stated, outcome)
    notes = {"format": format, "warnings": warnings}
    status = 201 if outcome.created and not dry_run else 200
    return respond(ImportReport, vars(convert.replaced(network, stated, outcome)) | notes, status)


@router.get(
    "/export",
    response_class=Response,
    response_description="The file.",
    responses={200: _EXPORTED, **documented(404)},
)
def export_topology(
    request: Request,
    network: NetworkName,
    format: Annotated[ExportFormat, Query(description="`ietf` is RFC 8795.")] = "json",
) -> Response:
    """The topology as a file that can be imported, with patched values and without flows."""
    with full_collections_deferred():
        topology = convert.topology(networks_of(request)[network].current().snapshot.topology)
        content, losses = write_export(topology, format)
    headers = {WARNINGS_HEADER: json.dumps(losses)} if losses else None
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])

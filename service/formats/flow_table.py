"""Flow requests in a spreadsheet, one to a row. No unit is assumed.

A row gives its traffic as a token bucket (`rate` and `burst`), or as a stream (`period` and `frame size`).
"""

import difflib
import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple, get_origin

from pydantic import ValidationError

from api_schemas.batches import MAX_BATCH
from api_schemas.flows import FlowRequest
from service.formats import traces_layout as layout
from service.formats.errors import FormatError
from service.formats.tabular import Table, TableOptions, fold, read_numbers, read_table, split_unit
from service.formats.tabular.numbers import MISSING
from service.formats.tabular.rates import rate_scale
from service.formats.tabular.table import shown
from service.formats.topology.table_cells import from_cell, list_from_cell
from service.formats.units import parse_duration_ms, parse_size_bytes
from service.model.errors import TooLarge

_EXAMPLE = "'source,destination,rate (Mbit/s),burst (B),deadline (ms)'"
_FIELDS = {name: field for name, field in FlowRequest.model_fields.items() if name != "match"}
_SIZE_SUFFIX = re.compile(r"(.*)[\s_,](bytes?|octets|bits|[kKM]i?B|B|µs|μs)", re.DOTALL)
_SYNONYMS = {
    "id": "name flow flowid flowname stream streamid streamname",
    "source": " ".join(layout._SOURCE) + " talker sourcenode",
    "destination": " ".join(layout._DESTINATION) + " listener destinationnode",
    "rate_bps": "bandwidth bitrate sustainedrate cir",
    "burst_bytes": "burstsize bucket cbs",
    "deadline_ms": "maxdelay maximumdelay delay delaybound latency maxlatency",
    "peak_rate_bps": "peak pir",
    "max_packet_bytes": "maxpacketsize",
    "waypoints": "waypoint via",
    "period_ms": "interval cycle cycletime",
    "frame_bytes": "framesize framelength maxframesize packetsize size",
    "frames": "framesperperiod framesperinterval framespercycle maxframesperinterval maxintervalframes",
}
_HEADINGS = {
    field: {re.sub(r"_(?:bps|bytes|ms|s)$|_", "", field), *_SYNONYMS.get(field, "").split()}
    for field in (*_FIELDS, "period_ms", "frame_bytes", "frames")
}
_PLAIN_NUMBERS = ("max_hops", "max_labels", "priority", "slack", "frames")
_TRUTHS = {
    **dict.fromkeys(("true", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}
_UNIT_WORDS = {"seconds": "s", "milliseconds": "ms", "microseconds": "us", "octets": "B", "bytes": "B"}


class _Unit(NamedTuple):
    example: str
    scale: Callable[[str], Fraction]


def _milliseconds(unit: str) -> Fraction:
    return Fraction(repr(parse_duration_ms(f"1 {unit}")))


_UNITS = {
    "bps": _Unit("Mbit/s", lambda unit: Fraction(rate_scale(unit))),
    "bytes": _Unit("B", lambda unit: Fraction(parse_size_bytes(f"8 {unit}"), 8)),
    "ms": _Unit("ms", _milliseconds),
    "s": _Unit("s", lambda unit: _milliseconds(unit) / 1000),
}
"""By the last word of a field's name."""


class FlowsFile(NamedTuple):
    flows: list[FlowRequest]
    lines: list[int]
    """Each flow's line in the file."""
    warnings: list[str]


def read_flows(data: bytes, options: TableOptions | None = None) -> FlowsFile:
    """Raises `FormatError`. Whether the nodes and links exist is for the caller to check."""
    table = read_table(data, _is_header, _EXAMPLE, options)
    if (count := len(table.lines)) > MAX_BATCH:
        detail = f"a batch is limited to {MAX_BATCH:,} flows, and this has {count:,}; split it"
        raise TooLarge("batch_too_large", detail)
    columns = _columns(table)
    rows = _values(table, columns)
    if any("period_ms" in row for row in rows):
        table.warnings.append(
            "frame sizes were read as on the wire; on Ethernet they must include 20 B of preamble and gap"
        )
    flows = [_request(table, columns, at, row) for at, row in enumerate(rows)]
    first: dict[str, int] = {}
    for at, flow in enumerate(flows):
        if flow.id is not None and first.setdefault(flow.id, at) != at:
            raise table.refuse(at, columns["id"], f"line {table.lines[first[flow.id]]} has this id too")
    return FlowsFile(flows, table.lines, table.warnings)


def _split(heading: str) -> tuple[str, str | None]:
    """A heading's name, in lower case and without separators, and its unit."""
    name, unit = split_unit(heading)
    if unit is None and (match := _SIZE_SUFFIX.fullmatch(heading)):
        name, unit = match[1].removesuffix(" in"), match[2]
    return re.sub(r"[\W_]", "", fold(name)), unit


def _is_header(row: list[str]) -> bool:
    names = {_split(cell)[0] for cell in row}
    return bool(names & _HEADINGS["source"] and names & _HEADINGS["destination"])


def _columns(table: Table) -> dict[str, int]:
    fields = {name: field for field, names in _HEADINGS.items() for name in names}
    columns: dict[str, int] = {}
    unknown = []
    for at, heading in enumerate(table.header):
        if (field := fields.get(_split(heading)[0])) is None:
            unknown.append(at)
        elif columns.setdefault(field, at) != at:
            raise table.refuse_heading(
                at, f"it means the same as {shown(table.header[columns[field]])}; keep one"
            )
    absent = [name for name, field in fields.items() if field not in columns and field != "id"]
    for at in unknown:
        name = _split(table.header[at])[0]
        if name in ("unit", "units"):
            raise table.refuse_heading(at, "put each unit in its column's heading, or after each number")
        # To leave out a misspelt column would admit flows without the protection or the limits that it asks.
        within = [known for known in absent if len(known) > 5 and known in name]
        for close in difflib.get_close_matches(name, absent, cutoff=0.8) or within:
            raise table.refuse_heading(at, f"head it {fields[close]!r} if it is that, or else remove it")
    if "deadline_ms" not in columns:
        raise FormatError(
            f"line {len(table.title) + 1}: no column is headed 'deadline'; every flow needs one"
        )
    layout._leave_out(table, unknown)
    return columns


def _unit_of(field: str) -> _Unit | None:
    return _UNITS.get(field.rpartition("_")[2])


def _values(table: Table, columns: dict[str, int]) -> list[dict[str, Any]]:
    """Each row's cells by field, without the empty ones. Numbers are exact, and in the field's unit."""
    numeric = [field for field in columns if _unit_of(field) or field in _PLAIN_NUMBERS]
    numbers, units = read_numbers(table, [columns[field] for field in numeric])
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    for at, row in enumerate(rows):
        for field, column in columns.items():
            try:
                if field not in numeric:
                    value = _text(field, table.columns[column][at])
                elif math.isnan(number := float(numbers[at, place := numeric.index(field)])):
                    value = None
                else:
                    value = _quantity(
                        field, number, units.get((at, place)) or _split(table.header[column])[1]
                    )
            except FormatError as error:
                raise table.refuse(at, column, error.detail) from None
            if value is not None:
                row[field] = value
    return rows


def _text(field: str, cell: str) -> object:
    if field in ("id", "source", "destination"):
        return from_cell(cell) or None
    if cell.lower() in MISSING:
        return None
    if get_origin(_FIELDS[field].annotation) is list:
        return [str(item) for item in list_from_cell(cell)]
    if _FIELDS[field].annotation is not bool:
        return fold(cell)
    if fold(cell) not in _TRUTHS:
        raise FormatError(f"{shown(cell)} is not yes or no")
    return _TRUTHS[fold(cell)]


def _quantity(field: str, number: float, unit: str | None) -> Fraction:
    exact, kind = Fraction(repr(number)), _unit_of(field)
    if not 0 <= number < 1e18:
        raise FormatError(f"{number:g} is {'negative' if number < 0 else 'too large'}")
    if kind is None:
        if unit and (field, unit) != ("slack", "%"):
            raise FormatError(f"this must be a plain number, without {shown(unit)}")
        return exact / 100 if unit else exact
    if not unit:
        if number:
            raise FormatError(
                f"{number:g} has no unit; put one, such as {kind.example}, in the heading or the cell"
            )
        return exact
    if not unit[0].isalpha():
        raise FormatError(f"{shown(unit)} is not a unit such as {kind.example}")
    return exact * kind.scale(_UNIT_WORDS.get(unit.lower(), unit))


def _as_bucket(row: dict[str, Any]) -> dict[str, Any]:
    """n frames of L bytes in each period T never send more than nL + (nL/T)t in any time t."""
    row = dict(row)
    period, frame, frames = (row.pop(field, None) for field in ("period_ms", "frame_bytes", "frames"))
    bucket = {"rate_bps", "burst_bytes"} & row.keys()
    if (period, frames) != (None, None) and bucket:
        raise FormatError("give a rate and a burst, or a period and a frame size, but not both")
    if len(bucket) < 2 and not (period and frame):
        raise FormatError("a flow needs a rate and a burst, or a period and a frame size above 0")
    if frame is not None and row.setdefault("max_packet_bytes", frame) != frame:
        raise FormatError("the frame size and the largest packet differ; keep one")
    if not bucket:
        if frames is not None and (frames < 1 or frames % 1):
            raise FormatError("the frames in a period must be a whole number, at least 1")
        row["burst_bytes"] = math.ceil(frame) * (frames or 1)
        row["rate_bps"] = row["burst_bytes"] * 8_000 / period
    return row


def _request(table: Table, columns: dict[str, int], at: int, row: dict[str, Any]) -> FlowRequest:
    try:
        return FlowRequest.model_validate(
            {field: _plain(field, each) for field, each in _as_bucket(row).items()}
        )
    except FormatError as error:
        raise FormatError(f"line {table.lines[at]}: {error.detail}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0]) if fault["loc"] else "the flow"
        message = (
            "the cell is empty" if fault["type"] == "missing" else fault["msg"].removeprefix("Value error, ")
        )
        if field in columns:
            raise table.refuse(at, columns[field], message) from None
        raise FormatError(f"line {table.lines[at]}, {field}: {message}") from None


def _plain(field: str, value: object) -> object:
    """Rates and sizes are rounded up, so that a reservation covers its traffic."""
    if not isinstance(value, Fraction):
        return value
    return math.ceil(value) if field.endswith(("_bps", "_bytes")) or value.denominator == 1 else float(value)

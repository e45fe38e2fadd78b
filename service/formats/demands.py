"""Demands in a table: `source,destination,rate_bps`, and optionally `id`, `max_delay_ms` and `paths`.

A square matrix serves as well, and so does a file of SNDlib's.
"""

import difflib
import hashlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from api_schemas.common import MAX_DELAY_MS, MAX_RATE_BPS, Id
from api_schemas.demands import MAX_DEMANDS, MIN_BOUND_MS
from service.formats import matrices
from service.formats import traces_layout as layout
from service.formats.errors import FormatError
from service.formats.sndlib import demands as sndlib
from service.formats.sndlib.document import is_sndlib
from service.formats.tabular import (
    Names,
    Table,
    TableOptions,
    find_column,
    fold,
    read_numbers,
    read_rates,
    read_table,
    split_unit,
)
from service.formats.tabular.numbers import MISSING
from service.formats.tabular.table import shown
from service.formats.units import parse_duration_ms
from service.model.demand import Demand
from service.model.network import Topology

_EXAMPLE = "'source,destination,rate_bps', or a row of the network's nodes"
_BOUND = {"maxdelay", "maximumdelay", "delay", "delaybound", "bound", "deadline", "latency", "maxlatency"}
_HEADINGS = {
    "id": {"id", "name", "demandid", "demandname"},
    "source": layout._SOURCE,
    "destination": layout._DESTINATION,
    "rate_bps": layout._RATE - {"demand"},
    "max_delay_ms": _BOUND,
    "paths": {"paths", "path"},
}
_IDS, _PATHS = TypeAdapter(list[Id]), TypeAdapter(list[list[str]])
_ID_RULE = "an id has at most 256 characters, on one line, and is not '.' or '..'"
_SUSPICIOUSLY_LOW = 100_000


class DemandsFile(NamedTuple):
    demands: list[Demand]
    lines: list[int]
    """Each demand's line in the file."""
    warnings: list[str]


def pair_id(source: str, destination: str) -> str:
    """The id of a demand that was given none. One that would be too long ends in a digest."""
    name = f"{source}->{destination}"
    return name if len(name) <= 256 else f"{name[:239]}#{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def read_demands(data: bytes, topology: Topology, options: TableOptions | None = None) -> DemandsFile:
    """Raises `FormatError`. Whether the ids differ and the paths connect is for the caller to check."""
    nodes = Names("node", topology.node_index)
    if is_sndlib(data):
        found = _of_sndlib(data, topology, options or TableOptions())
    else:
        table = read_table(
            data, lambda row: _is_header(row) or matrices.is_header(row, nodes), _EXAMPLE, options
        )
        found = _listed(table, nodes, topology) if _is_header(table.header) else _of_matrix(table, nodes)
    if not found.demands:
        raise FormatError("the file holds no rate of at least 1 bit/s between two different nodes")
    if len(found.demands) > MAX_DEMANDS:
        raise FormatError(f"line {found.lines[MAX_DEMANDS]}: a network holds at most {MAX_DEMANDS:,} demands")
    if (peak := max(demand.rate for demand in found.demands)) < _SUSPICIOUSLY_LOW:
        found.warnings.append(
            f"the highest rate is only {peak} bit/s; if the file is in another unit, set unit"
        )
    return found


def _of_matrix(table: Table, nodes: Names) -> DemandsFile:
    entries = matrices.read_matrix(table, nodes)
    demands = [
        Demand(pair_id(source, destination), source, destination, _whole_rate(rate, line), None)
        for line, source, destination, rate in entries
    ]
    return DemandsFile(demands, [entry.line for entry in entries], table.warnings)


def _of_sndlib(data: bytes, topology: Topology, options: TableOptions) -> DemandsFile:
    entries, warnings = sndlib.read(data, topology, options)
    try:
        _IDS.validate_python([entry.id for entry in entries])
    except ValidationError as error:
        raise FormatError(f"line {entries[int(error.errors()[0]['loc'][0])].line}: {_ID_RULE}") from None
    demands = [
        Demand(name, source, destination, _whole_rate(rate, line), None, paths)
        for line, name, source, destination, rate, paths in entries
    ]
    return DemandsFile(demands, [entry.line for entry in entries], warnings)


def _whole_rate(bps: float, line: int) -> int:
    if bps > MAX_RATE_BPS:
        raise FormatError(f"line {line}: a rate of {bps:g} bit/s is too large")
    if bps < 1:
        raise FormatError(f"line {line}: a rate is under 1 bit/s; if it is in another unit, set unit")
    return round(bps)


def _listed(table: Table, nodes: Names, topology: Topology) -> DemandsFile:
    if len(table.lines) > MAX_DEMANDS:
        raise FormatError(f"line {table.lines[MAX_DEMANDS]}: a network holds at most {MAX_DEMANDS:,} demands")
    at = _columns(table)
    links = Names("link", topology.link_index)
    sources, destinations = (layout._nodes(table, at[end], nodes) for end in ("source", "destination"))
    rates, bounds = _quantities(table, at["rate_bps"], at.get("max_delay_ms"))
    ids = _ids(table, at["id"]) if "id" in at else [""] * len(rates)
    demands, lines = [], []
    for row, (source, destination, rate) in enumerate(zip(sources, destinations, rates, strict=True)):
        if rate and source != destination:
            paths = _paths(table, row, at["paths"], links) if "paths" in at else ()
            name = ids[row] or pair_id(source, destination)
            demands.append(Demand(name, source, destination, rate, bounds[row], paths))
            lines.append(table.lines[row])
    if left_out := sorted(set(table.lines) - set(lines)):
        table.warnings.append(
            f"rows without traffic, or from a node to itself, were left out: {len(left_out):,},"
            f" the first on line {left_out[0]}"
        )
    return DemandsFile(demands, lines, table.warnings)


def _is_header(row: list[str]) -> bool:
    return sum(bool(find_column(row, names)) for names in _HEADINGS.values()) >= 2


def _columns(table: Table) -> dict[str, int]:
    found = {
        field: at for field, names in _HEADINGS.items() if (at := layout._only(table, names)) is not None
    }
    if (either := layout._only(table, {"demand"})) is not None:  # heads rates, or names if others do
        found.setdefault("id" if "rate_bps" in found else "rate_bps", either)
    for field in ("source", "destination", "rate_bps"):
        if field not in found:
            raise FormatError(f"line {len(table.title) + 1}: no column is headed {field!r}")
    for column in find_column(table.header, {"unit", "units"}):
        raise table.refuse_heading(column, "put the unit in the rate's heading, or after each rate")
    for column in (found["source"], found["destination"]):
        if "" in (cells := table.columns[column]):
            raise table.refuse(cells.index(""), column, "the node is missing; name it, or remove the row")
    others = [column for column in range(len(table.header)) if column not in found.values()]
    for column in others:
        # To leave out a misspelt column would drop the bounds or the paths that it holds.
        name, unit = split_unit(fold(table.header[column]))
        for field in sorted({"max_delay_ms", "paths"} - set(found)):
            timed = field == "max_delay_ms" and (unit == "ms" or "delay" in name or "latency" in name)
            if timed or difflib.get_close_matches(name, _HEADINGS[field], cutoff=0.8):
                raise table.refuse_heading(column, f"head it {field!r} if it is that, or else remove it")
    layout._leave_out(table, others)
    return found


def _quantities(table: Table, rate: int, bound: int | None) -> tuple[list[int], list[float | None]]:
    """The two columns share a decimal mark, so they are read together."""
    values, units = read_numbers(table, [rate] if bound is None else [rate, bound])
    plain = list(table.columns)
    plain[rate] = [
        f"{value:.17g} {units.get((row, 0), '')}".strip() for row, value in enumerate(values[:, 0].tolist())
    ]
    settled = replace(table, columns=plain, options=replace(table.options, decimal="point"))
    rates = read_rates(settled, [rate], [split_unit(table.header[rate])[1]])[:, 0].tolist()
    for row, value in enumerate(rates):
        if math.isnan(value):
            raise table.refuse(row, rate, "the rate is missing; write 0 if there is no traffic")
        if value > MAX_RATE_BPS:
            raise table.refuse(row, rate, f"{shown(table.columns[rate][row])} is too large")
        if 0 < value < 1:
            raise table.refuse(row, rate, "the rate is under 1 bit/s; if it is in another unit, set unit")
    if bound is None:
        return list(map(round, rates)), [None] * len(rates)
    for row, cell in enumerate(table.columns[bound]):
        if len(cell) > 1 and cell.lower() in MISSING:
            table.warnings.append(f"{shown(cell)}, as on line {table.lines[row]}, was read as no bound")
            break
    own_units = {row: unit for (row, place), unit in units.items() if place}
    return list(map(round, rates)), list(_bounds(table, bound, values[:, 1].tolist(), own_units))


def _bounds(table: Table, column: int, values: list[float], units: dict[int, str]) -> Iterator[float | None]:
    heading_unit = split_unit(table.header[column])[1]
    for row, value in enumerate(values):
        if math.isnan(value):
            yield None
            continue
        if not (unit := units.get(row, heading_unit)):
            raise table.refuse(row, column, "the delay has no unit; put one, such as ms, in the heading")
        try:
            milliseconds = value * parse_duration_ms(f"1 {unit}")
        except FormatError as error:
            raise table.refuse(row, column, error.detail) from None
        if not MIN_BOUND_MS <= milliseconds <= MAX_DELAY_MS:
            raise table.refuse(row, column, "a bound is from 1 ns to a day; leave it empty for none")
        yield float(f"{milliseconds:.15g}") / 1000


def _ids(table: Table, column: int) -> list[str]:
    cells = list(table.columns[column])
    try:
        _IDS.validate_python([cell or "unnamed" for cell in cells])
    except ValidationError as error:
        row = int(error.errors()[0]["loc"][0])
        raise table.refuse(row, column, _ID_RULE) from None
    return cells


def _paths(table: Table, row: int, column: int, links: Names) -> tuple[tuple[str, ...], ...]:
    """`ab bc | ac`; or JSON, `[["ab", "bc"], ["ac"]]`, for link ids that hold a space or a separator."""
    cell = table.columns[column][row]
    if cell.lower() in MISSING:
        return ()
    try:
        if cell.startswith("["):
            paths = _PATHS.validate_json(cell)
        else:
            paths = [path.replace(",", " ").split() for path in re.split(r"[|;\n]", cell) if path.strip()]
        return tuple(tuple(map(links.resolve, path)) for path in paths)
    except ValidationError:
        example = json.dumps([["ab", "bc"], ["ac"]])
        raise table.refuse(row, column, f"write paths as 'ab bc | ac', or as {example}") from None
    except FormatError as error:
        raise table.refuse(row, column, error.detail) from None

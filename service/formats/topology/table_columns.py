"""The columns of a spreadsheet of links, in the units of the wire."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Any

from service.formats.errors import FormatError
from service.formats.tabular import Table, fold, read_numbers, read_rates, split_unit
from service.formats.tabular.numbers import MISSING
from service.formats.tabular.table import shown
from service.formats.topology.geography import KILOMETRES
from service.formats.topology.messages import counted
from service.formats.topology.speeds import find_speed
from service.formats.topology.table_cells import classes_from_cell, from_cell, list_from_cell, name_from_cell
from service.formats.topology.table_headings import spelled_out
from service.formats.topology.vocabulary import PORTS, SWITCHES, is_one_way, squashed, status_of
from service.formats.units import parse_duration_ms

_RATES = ("capacity_bps", "reservable_bps")
_NUMBERS = (
    *_RATES,
    "length_km",
    *("adjacency_sid", "sid", "max_sid_depth"),
    *("delay_ms", "lat", "lon", "rate_cost", "fixed_cost", "igp_metric", "best_effort_queues", "drr_kappa"),
)
_WORDS = {"seconds": "s", "milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
_LABEL = re.compile(r"[a-z]+[- ]?\d*c?|\d+ ?[x×*].+|[\d.]+ ?(?:g[a-z]* ?e|[mg]b)", re.IGNORECASE)


def read_columns(table: Table, columns: dict[str, int]) -> tuple[dict[str, list[Any]], list[str]]:
    """By field, with None for an empty cell; and warnings of the lengths and states that cannot be read.

    Those columns may mean something else, such as a state of a country, so they refuse no file.
    """
    warnings: list[str] = []
    numeric = {field: at for field, at in columns.items() if field.rpartition(".")[2] in _NUMBERS}
    values = {
        field: _texts(table, field, at, warnings) for field, at in columns.items() if field not in numeric
    }
    try:
        return values | _numbers(table, numeric), warnings
    except FormatError as error:
        if numeric.pop("length_km", None) is None:
            raise
        return values | _numbers(table, numeric), [f"ignored all lengths: {error.detail}", *warnings]


def _numbers(table: Table, numeric: dict[str, int]) -> dict[str, list[Any]]:
    values = {}
    table = _without_labels(table, [numeric[field] for field in _RATES if field in numeric])
    numbers, own_units = read_numbers(table, list(numeric.values()))
    for place, (field, column) in enumerate(numeric.items()):
        cells = [
            None if math.isnan(number) else (number, own_units.get((row, place), ""))
            for row, number in enumerate(numbers[:, place].tolist())
        ]
        reader = _rates if field in _RATES else _delays if field.endswith("delay_ms") else _plain
        values[field] = (_lengths if field == "length_km" else reader)(table, column, cells)
    return values


def _without_labels(table: Table, rates: list[int]) -> Table:
    """With the rate in place of a label such as `OC-192`, `10GE` or `2x10G`."""
    columns = list(table.columns)
    for at in rates:
        speeds = (find_speed(cell) if _LABEL.fullmatch(cell) else None for cell in columns[at])
        columns[at] = [
            f"{speed.bps} bps" if speed and speed.exact else cell
            for cell, speed in zip(columns[at], speeds, strict=True)
        ]
    return replace(table, columns=columns)


def _texts(table: Table, field: str, column: int, warnings: list[str]) -> list[Any]:
    cells, kind = table.columns[column], field.partition(":")[0].rpartition(".")[2]
    if kind in ("circuit", *PORTS):
        return list(map(name_from_cell, cells))
    if kind not in ("status", "way", "scheduler", "direction", "srlgs", "tags", "classes"):
        return [from_cell(cell) or None for cell in cells]
    name = squashed(split_unit(table.header[column])[0])
    values: dict[str, Any] = {}
    faults = []
    for cell in dict.fromkeys(cells):
        try:
            values[cell] = None if fold(cell) in MISSING else _value(kind, name, cell)
        except FormatError as error:
            fault, values[cell] = table.refuse(cells.index(cell), column, error.detail), None
            if not field.startswith(("status:", "way:")) or name in ("status", "state"):
                raise fault from None
            faults.append(fault)
    if faults:
        warnings.append(
            f"ignored {counted(len(faults), 'value')} of a column, the first at {faults[0].detail}"
        )
    return [values[cell] for cell in cells]


def _value(kind: str, heading: str, cell: str) -> Any:
    if kind in ("scheduler", "direction"):
        return fold(cell)
    if kind in ("srlgs", "tags"):
        return list_from_cell(cell)
    if kind == "classes":
        return classes_from_cell(from_cell(cell))
    value = is_one_way(heading, cell) if kind == "way" else status_of(heading, cell)
    if value is None:
        words = "yes or no" if kind == "way" or heading in SWITCHES else "up, down or draining"
        raise FormatError(f"{shown(cell)} is not {words}; write that, or rename the column")
    return value


_Cells = list[tuple[float, str] | None]
"""Each a number and its own unit, if any."""


def _heading_unit(table: Table, column: int, cells: _Cells, example: str) -> str | None:
    """Refuses a number, other than 0, that has a unit neither there nor in its cell."""
    name, unit = split_unit(spelled_out(table.header[column]))
    for row, cell in enumerate(cells):
        if cell and cell[0] and not cell[1] and not unit:
            advice = f"put one in the cell, or in the heading as in '{name} ({example})'"
            raise table.refuse(row, column, f"{shown(table.columns[column][row])} has no unit; {advice}")
    return unit


def _rates(table: Table, column: int, cells: _Cells) -> list[Any]:
    unit = _heading_unit(table, column, cells, "Mbit/s")
    settled = list(table.columns)
    settled[column] = [f"{cell[0]!r} {cell[1]}".strip() if cell else "" for cell in cells]
    plain = replace(table, columns=settled, options=replace(table.options, decimal="point"))
    return [
        None if math.isnan(bps) else round(bps) for bps in read_rates(plain, [column], [unit])[:, 0].tolist()
    ]


def _delays(table: Table, column: int, cells: _Cells) -> list[Any]:
    heading = _heading_unit(table, column, cells, "ms") or "ms"
    delays: list[float | None] = []
    for row, cell in enumerate(cells):
        try:
            delays.append(cell and float(Decimal(repr(cell[0])) * _milliseconds(cell[1] or heading)))
        except FormatError as error:
            raise table.refuse(row, column, error.detail) from None
    return delays


def _lengths(table: Table, column: int, cells: _Cells) -> list[Any]:
    heading = _heading_unit(table, column, cells, "km") or "km"
    for row, cell in enumerate(cells):
        if cell and (cell[0] < 0 or (cell[1] or heading).lower() not in KILOMETRES):
            raise table.refuse(
                row, column, f"{shown(table.columns[column][row])} is no length in km, m or miles"
            )
    return [cell and cell[0] * KILOMETRES[(cell[1] or heading).lower()] for cell in cells]


def _milliseconds(unit: str) -> Decimal:
    if not unit.isalpha():
        raise FormatError(f"{shown(unit)} is not a unit of time; use s, ms, us or ns")
    return Decimal(repr(parse_duration_ms(f"1 {_WORDS.get(unit.lower(), unit)}")))


def _plain(table: Table, column: int, cells: _Cells) -> list[Any]:
    for row, cell in enumerate(cells):
        if cell and cell[1]:
            raise table.refuse(row, column, f"{shown(table.columns[column][row])} must be a plain number")
    return [cell and cell[0] for cell in cells]

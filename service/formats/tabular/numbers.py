"""Numbers with either decimal mark, and with or without thousands separators."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.formats.tabular.options import DecimalMark
from service.formats.tabular.table import Table, shown

MISSING = frozenset({"", "-", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})

_WITH_UNIT = re.compile(r"(.*\d)\s?([^\W\d_][^\d\s]{0,12}|%)")
_SPACERS = " \u00a0\u202f\u2009'\u2019"


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separators}]\d{{2,3}})*[{separators}]\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+\u2212]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", "," + _SPACERS),
    "comma": _grammar(",", "." + _SPACERS),
}
_PLAIN = {
    "point": str.maketrans("\u2212", "-", "," + _SPACERS),
    "comma": str.maketrans("\u2212,", "-.", "." + _SPACERS),
}


class Numbers(NamedTuple):
    values: NDArray[np.float64]
    """Rows × columns, with NaN for a missing value."""
    units: dict[tuple[int, int], str]
    """What follows the number in a cell such as `10 Mbps`, by its place in `values`."""


class _Cell(NamedTuple):
    row: int
    column: int
    digits: str


def read_numbers(table: Table, columns: Sequence[int]) -> Numbers:
    """The columns share one decimal mark, so a single `0,5` settles every `1,234`."""
    values = np.empty((len(table.lines), len(columns)))
    if _is_plain(table, columns):
        with suppress(ValueError):  # 1.234.567 takes the long way
            for place, column in enumerate(columns):
                values[:, place] = [float(cell or "nan") for cell in table.columns[column]]
            if not np.isinf(values).any():
                return Numbers(values, {})
    units: dict[tuple[int, int], str] = {}
    spelled: list[_Cell] = []
    for place, column in enumerate(columns):
        cells = table.columns[column]
        values[:, place] = [float(cell) if cell.isdecimal() else np.nan for cell in cells]
        for row in np.flatnonzero(np.isnan(values[:, place])).tolist():
            if (digits := cells[row]).lower() in MISSING:
                continue
            if not digits[-1].isdecimal() and (match := _WITH_UNIT.fullmatch(digits)):
                digits, units[row, place] = match.groups()
            if (table.lines[row], cells[row]) in table.fractions and _GRAMMARS["point"].fullmatch(digits):
                values[row, place] = float(digits.translate(_PLAIN["point"]))
            else:
                spelled.append(_Cell(row, column, digits))
    mark, places = _decimal_mark(table, spelled), {column: place for place, column in enumerate(columns)}
    for row, column, digits in spelled:
        values[row, places[column]] = float(digits.translate(_PLAIN[mark]))
    for row, place in np.argwhere(np.isinf(values)):
        raise table.refuse(row, columns[place], "the number is too large")
    return Numbers(values, units)


def _is_plain(table: Table, columns: Sequence[int]) -> bool:
    """Whether there are only digits, and points that can be nothing but decimal marks."""
    point = (table.options.decimal or table.delimiter) in ("point", ",")
    return all(re.fullmatch(r"[0-9.]*" if point else "[0-9]*", "".join(table.columns[at])) for at in columns)


def _decimal_mark(table: Table, cells: Sequence[_Cell]) -> DecimalMark:
    """One under which every cell is a number."""
    mark = table.options.decimal
    reason = f"decimal is set to {mark}"
    doubtful = None
    for cell in cells:
        if mark and _GRAMMARS[mark].fullmatch(cell.digits):
            continue
        fitting = [name for name, grammar in _GRAMMARS.items() if grammar.fullmatch(cell.digits)]
        if not fitting:
            message = f"{shown(table.columns[cell.column][cell.row])} is not a number"
            raise table.refuse(cell.row, cell.column, f"{message}; leave the cell empty if there is no value")
        if mark:
            raise table.refuse(
                cell.row,
                cell.column,
                f"{shown(cell.digits)} is written for a decimal {fitting[0]}, but {reason}; use one of them",
            )
        if len(fitting) == 1:
            mark = fitting[0]
            reason = f"{shown(cell.digits)} on line {table.lines[cell.row]} is written for a decimal {mark}"
        # Between commas, 1.234 is plain CSV: where the point groups digits, spreadsheets use semicolons.
        elif not doubtful and ("," in cell.digits or ("." in cell.digits and table.delimiter != ",")):
            doubtful = cell
    if doubtful and not mark:
        raise table.refuse(
            doubtful.row,
            doubtful.column,
            f"{shown(doubtful.digits)} could have a decimal mark or a thousands separator, and no other"
            " number settles it; set decimal to point or comma",
        )
    return mark or "point"

"""The sheet that holds a table, as lines of text, and what a user should know of how it was read."""

import csv
import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.workbook import archive
from service.formats.workbook.sheets import Place, Sheet, read_sheets

DELIMITER = "\t"
MOST_CELLS = 10_000_000
MOST_CHARACTERS = 2**27
"""A workbook stores a text once, however many cells show it."""

_MOST_TITLE_ROWS = 50
_EXAMPLES = 5
_OF_TIMES = re.compile(r"time|date|day|epoch|^ts?\b|^$", re.IGNORECASE)


class SheetText(NamedTuple):
    lines: list[str]
    """One for each row, so that line numbers are row numbers."""
    fractions: frozenset[tuple[int, str]]
    warnings: list[str]


def read_sheet(
    data: bytes, is_header: Callable[[list[str]], bool], example: str, name: str | None
) -> SheetText:
    """The sheet called `name`, or else the only visible one that has a row which `is_header` accepts."""
    sheets = read_sheets(data)
    if not sheets:
        raise FormatError("the workbook is empty")
    _check_size(sheets)
    sheet = _named(sheets, name) if name else _only(sheets, is_header, example)
    for place, fault in sheet.faults.items():
        raise FormatError(f"sheet {sheet.name!r:.40}, cell {_cell(place)}: {fault}")
    top, columns = _header_row(sheet, is_header) or 0, _columns(sheet)
    warnings = list(_remarks(sheet, top, columns))
    if others := [repr(other.name[:40]) for other in sheets if other is not sheet]:
        warnings.insert(0, f"only the sheet {sheet.name!r:.40} was read, not {_some(others, 30)}")
    if filled := _fill_merged(sheet, top, columns):
        warnings.append(f"the value of merged cells was read for each of them: {_some(filled)}")
        _check_size([sheet])
    lines = [_line(sheet.rows.get(row), columns) for row in range(1, max(sheet.rows) + 1)]
    shape.check_counts(sum(map(shape.brackets, lines)))
    return SheetText(lines, frozenset(sheet.fractions), warnings)


def _check_size(sheets: Sequence[Sheet]) -> None:
    cells = sum(len(sheet.rows) * len(_columns(sheet)) for sheet in sheets)
    characters = sum(len(text) for sheet in sheets for row in sheet.rows.values() for text in row.values())
    if cells > MOST_CELLS or characters > MOST_CHARACTERS:
        raise FormatError(
            f"a workbook is limited to {MOST_CELLS:,} cells and {MOST_CHARACTERS:,} characters;"
            " save the sheet as CSV"
        )


def _named(sheets: Sequence[Sheet], name: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == name.strip().casefold():
            return sheet
    raise FormatError(f"no sheet with content is called {name!r:.40}; set sheet to one of {_names(sheets)}")


def _only(sheets: Sequence[Sheet], is_header: Callable[[list[str]], bool], example: str) -> Sheet:
    if len(sheets) == 1:
        return sheets[0]
    headed = [sheet for sheet in sheets if _header_row(sheet, is_header)]
    visible = [sheet for sheet in headed if not sheet.hidden]
    if not headed:
        raise FormatError(f"found no header such as {example} in the sheets {_names(sheets)}")
    if not visible:
        raise FormatError(f"only hidden sheets hold such a table; set sheet to one of {_names(headed)}")
    if len(visible) > 1:
        raise FormatError(f"several sheets hold such a table; set sheet to one of {_names(visible)}")
    return visible[0]


def _columns(sheet: Sheet) -> list[int]:
    return sorted({column for row in sheet.rows.values() for column in row})


def _header_row(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> int | None:
    columns = _columns(sheet)
    rows = (row for row in range(1, _MOST_TITLE_ROWS + 1) if row in sheet.rows)
    return next((row for row in rows if is_header([sheet.rows[row].get(at, "") for at in columns])), None)


def _fill_merged(sheet: Sheet, top: int, columns: list[int]) -> list[str]:
    """Under the header, a name that spans three rows stands in each. A title or a heading is there once."""
    rows, filled, budget = sorted(sheet.rows), [], MOST_CELLS
    for first, last in sheet.merged:
        text = sheet.rows.get(first.row, {}).get(first.column)
        if first.row <= top or not text or text.startswith("#"):
            continue
        spanned = columns[bisect_left(columns, first.column) : bisect_right(columns, last.column)]
        for row in rows[bisect_left(rows, first.row) : bisect_right(rows, last.row)]:
            if (budget := budget - len(spanned)) < 0:
                raise archive.damaged()  # the ranges overlap
            sheet.rows[row].update(dict.fromkeys(spanned, text))
            if (first.row, text) in sheet.fractions:
                sheet.fractions.add((row, text))
        filled.append(f"{_cell(first)}:{_cell(last)}")
    return filled


def _remarks(sheet: Sheet, top: int, columns: list[int]) -> Iterator[str]:
    header = sheet.rows.get(top, {})
    if rows := sorted(sheet.hidden_rows.intersection(sheet.rows)):
        yield f"hidden or filtered rows were read like the others: {_some(map(str, rows))}"
    hidden = {
        column
        for span in sheet.hidden_columns
        for column in columns[bisect_left(columns, span.start) : bisect_left(columns, span.stop)]
    }
    if hidden:
        yield f"hidden columns were read like the others: {_some(map(get_column_letter, sorted(hidden)))}"
    odd_dates = [at for at in sheet.dates if at.row > top and not _OF_TIMES.search(header.get(at.column, ""))]
    for places, remark in (
        (sheet.struck_out, "cells that are struck out were read like the others"),
        (sheet.not_available, "cells hold #N/A, which is no value for a number but a name elsewhere"),
        (sheet.maybe_stale, "calculation is set to manual, so the values of formulas may be out of date"),
        (odd_dates, "cells hold dates, which a spreadsheet also makes of names such as 1/2 and MAR1"),
    ):
        if places:
            yield f"{remark}: {_some(map(_cell, places))}"
    if sheet.has_notes:
        yield "the notes attached to cells were not read"


def _line(row: dict[int, str] | None, columns: list[int]) -> str:
    if not row:
        return "\n"
    line = io.StringIO()
    csv.writer(line, delimiter=DELIMITER).writerow(row.get(column, "") for column in columns)
    return line.getvalue()


def _cell(place: Place) -> str:
    return f"{get_column_letter(place.column)}{place.row}"


def _names(sheets: Iterable[Sheet]) -> str:
    return _some((repr(sheet.name[:40]) for sheet in sheets), 30)


def _some(items: Iterable[str], most: int = _EXAMPLES) -> str:
    listed = list(items)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")

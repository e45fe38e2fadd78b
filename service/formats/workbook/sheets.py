"""A workbook's sheets, as text in cells, with all that a reader of the text alone would miss."""

import math
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape

# The public readers either leave out hidden rows and merged cells, or build every cell of a merged range.
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from service.formats.errors import FormatError
from service.formats.workbook import archive
from service.formats.workbook.cell_text import date_text, is_date, moment_text, number_text
from service.model.errors import PathboundError

# It warns of the styles and extensions that it would lose on saving, which is never done here.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")

_LAST_ROW, _LAST_COLUMN = 2**20, 2**14
_TRUE = ("1", "true")
_UNCOMPUTED = "its formula has not been computed; open the workbook in a spreadsheet, recalculate and save it"


class Place(NamedTuple):
    """Both count from 1."""

    row: int
    column: int


@dataclass
class Sheet:
    name: str
    hidden: bool
    rows: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """The cells that are not empty, by row and column."""
    fractions: set[tuple[int, str]] = field(default_factory=set)
    """The row and text of each number that has a decimal point. Text that looks like one may not mean one."""
    faults: dict[Place, str] = field(default_factory=dict)
    dates: list[Place] = field(default_factory=list)
    struck_out: list[Place] = field(default_factory=list)
    not_available: list[Place] = field(default_factory=list)
    maybe_stale: list[Place] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    """The first and last cell of each range."""
    has_notes: bool = False


class _Calculation(NamedTuple):
    pending: bool
    """A program that cannot compute formulas saves 0 for each, and asks the spreadsheet to compute them."""
    manual: bool


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Gives each formula's saved value, and says that it is one."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        cell["formula"] = element.find(FORMULA_TAG) is not None
        if cell["value"] is None and element.get("t") == "str" and element.find(VALUE_TAG) is not None:
            cell["value"] = ""
        return cell


def read_sheets(data: bytes) -> list[Sheet]:
    """Those that have any content."""
    file = archive.unpack(data)
    try:
        return [
            sheet
            for sheet in _sheets(ExcelReader(file, read_only=True, data_only=True, keep_links=False))
            if sheet.rows
        ]
    except (PathboundError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise archive.damaged() from error


def _sheets(reader: Any) -> Iterator[Sheet]:
    parts: zipfile.ZipFile = reader.archive
    reader.read()
    if not reader.wb.worksheets:
        raise FormatError(
            "no sheet could be read; save the workbook as a plain .xlsx, not as Strict Open XML"
        )
    listed = [relation.target for _, relation in reader.parser.find_sheets()]
    if len(set(listed).intersection(parts.namelist())) < len(listed):
        raise archive.damaged()
    # openpyxl reports its own defaults for the settings that the file leaves out.
    settings = b"".join(re.findall(rb"calcPr\b[^<>]*", parts.read(reader.parser.workbook_part_name)))
    calculation = _Calculation(
        pending=bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", settings)), manual=b"manual" in settings
    )
    for worksheet in reader.wb.worksheets:
        sheet = Sheet(worksheet.title, hidden=worksheet.sheet_state != "visible")
        with worksheet._get_source() as source:
            parser = _Parser(source, reader.shared_strings, data_only=True)
            _take_cells(sheet, parser, worksheet, calculation)
        _take_layout(sheet, parser)
        yield sheet


def _take_cells(sheet: Sheet, parser: Any, worksheet: Any, calculation: _Calculation) -> None:
    styles: dict[int, tuple[str, bool]] = {}
    for _, cells in parser.parse():
        for cell in cells:
            place, value = Place(cell["row"], cell["column"]), cell["value"]
            if not (0 < place.row <= _LAST_ROW and 0 < place.column <= _LAST_COLUMN):
                raise archive.damaged()
            if cell["formula"] and (value is None or (calculation.pending and value == 0)):
                sheet.faults[place], value = _UNCOMPUTED, "="
            if value is None:
                continue
            if (style := cell["style_id"] or 0) not in styles:
                styled = ReadOnlyCell(worksheet, *place, None, style_id=style)
                styles[style] = styled.number_format or "General", bool(styled.font.strike)
            code, struck_out = styles[style]
            try:
                text = _text(sheet, place, value, cell["data_type"], code, worksheet.parent.epoch)
            except FormatError as error:
                sheet.faults[place], text = error.detail, str(value)
            if text:
                sheet.rows[place.row][place.column] = text
                sheet.struck_out += [place] if struck_out else []
                sheet.maybe_stale += [place] if cell["formula"] and calculation.manual else []


def _text(sheet: Sheet, place: Place, value: Any, kind: str, code: str, epoch: Any) -> str:
    if kind == "e":
        if value != "#N/A":
            raise FormatError(f"it holds the error {value!s:.20}; mend its formula, or empty it")
        sheet.not_available.append(place)
    if isinstance(value, str):
        return str(unescape(value)).strip()
    if isinstance(value, bool):
        return str(value).lower()
    if kind == "d" or is_date(code):
        sheet.dates.append(place)
        return moment_text(value) if kind == "d" else date_text(value, code, epoch)
    if "." in (text := number_text(value, code)):
        sheet.fractions.add((place.row, text))
    return text


def _take_layout(sheet: Sheet, parser: Any) -> None:
    def is_hidden(attributes: dict[str, str], size: str) -> bool:
        return attributes.get("hidden") in _TRUE or float(attributes.get(size, math.inf)) == 0

    sheet.hidden_rows = {int(row) for row, each in parser.row_dimensions.items() if is_hidden(each, "ht")}
    sheet.hidden_columns = [
        range(int(each["min"]), int(each["max"]) + 1)
        for each in parser.column_dimensions.values()
        if is_hidden(each, "width")
    ]
    sheet.merged = [
        (Place(each.min_row, each.min_col), Place(each.max_row, each.max_col))
        for each in (parser.merged_cells.mergeCell if parser.merged_cells else ())
    ]
    sheet.has_notes = parser.legacy_drawing is not None

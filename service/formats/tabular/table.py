"""From a file's bytes to named columns of trimmed cells."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.tabular.names import split_unit
from service.formats.tabular.options import TableOptions
from service.formats.tabular.surroundings import refuse_other_tables, skipped
from service.formats.text import decode, decode_leniently
from service.formats.workbook import is_workbook

MOST_LINES = 5_000_000
MOST_CELLS = 40_000_000

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
_SIZES = ("B", "kB", "KiB", "MB", "bytes")
_NOT_TEXT = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


@dataclass(frozen=True)
class Table:
    header: list[str]
    columns: list[Sequence[str]]
    lines: list[int]
    """Where each row starts in the file, counted from 1."""
    title: list[str]
    """The lines above the header."""
    delimiter: str
    options: TableOptions
    warnings: list[str]
    fractions: frozenset[tuple[int, str]] = frozenset()
    """The line and text of each cell that a workbook holds as a number, whose point is thus a decimal one."""

    def refuse(self, row: int, column: int, message: str) -> FormatError:
        return FormatError(f"line {self.lines[row]}, column {shown(self.header[column])}: {message}")

    def refuse_heading(self, column: int, message: str) -> FormatError:
        return FormatError(f"line {len(self.title) + 1}, column {shown(self.header[column])}: {message}")


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else cell[:60] + "...")


def read_table(
    data: bytes, is_header: Callable[[list[str]], bool], example: str, options: TableOptions | None = None
) -> Table:
    """The header is the first row that `is_header` accepts, under any delimiter. `example` shows one.

    Empty rows and columns and repeats of the header are left out, and with a warning a title and `#`
    comments. A row of units under the header joins it. A file of several tables is refused.
    """
    options = options or TableOptions()
    if is_workbook(data):
        from service.formats.workbook.choice import read_sheet

        lines, fractions, warnings = read_sheet(data, is_header, example, options.sheet)
    else:
        (lines, warnings), fractions = _text_lines(data, options), frozenset()
    top, delimiter = _find_header(lines, is_header, example)
    above, rows = _title(lines[:top], delimiter), list(_rows(lines, top, delimiter))
    refuse_other_tables(above, rows, is_header)
    (_, header), *body = rows
    comments = [(line, row) for line, row in body if row != header and _is_comment(row, len(header))]
    left_out = skipped("above the header", above) + skipped("of comment", comments)
    body = [(line, row) for line, row in body if row != header and not _is_comment(row, len(header))]
    if body and (merged := _with_units(header, [row for _, row in body[:_MOST_TITLE_LINES]])):
        header, body = merged, body[1:]
    if not body:
        raise FormatError(f"there are no rows under the header on line {top + 1}")
    _check_widths(header, body)
    columns = zip(header, zip(*(row for _, row in body), strict=False), strict=False)
    kept = [(heading, cells) for heading, cells in columns if heading or any(cells)]
    return Table(
        header=[heading for heading, _ in kept],
        columns=[cells for _, cells in kept],
        lines=[line for line, _ in body],
        title=lines[:top],
        delimiter=delimiter,
        options=options,
        warnings=warnings + left_out,
        fractions=fractions,
    )


def _text_lines(data: bytes, options: TableOptions) -> tuple[list[str], list[str]]:
    """With the warnings."""
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise FormatError(f"the file is {what}")
    text, warning = (decode(data, options.encoding), None) if options.encoding else decode_leniently(data)
    if not text.strip():
        raise FormatError("the file is empty")
    if max(map(text.count, "\r\n")) > MOST_LINES or max(map(text.count, _DELIMITERS)) > MOST_CELLS:
        raise FormatError(f"a table is limited to {MOST_LINES:,} lines and {MOST_CELLS:,} cells; shorten it")
    shape.check_counts(shape.brackets(text))
    return io.StringIO(text.rstrip("\x1a"), newline="").readlines(), [warning] if warning else []


def _rows(lines: list[str], top: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True, strict=True)
    line = top + 1
    try:
        for cells in reader:
            if any(row := list(map(str.strip, cells))):
                row[0] = row[0].lstrip("\ufeff")  # files that were joined end to end
                yield line, row
            line = top + reader.line_num + 1
    except csv.Error as error:
        raise FormatError(f"line {line} is not CSV ({error}); look for a stray quotation mark") from None


def is_table(text: str, is_header: Callable[[list[str]], bool]) -> bool:
    """Whether the text has such a header, or else starts with lines that have the same number of cells."""
    lines = io.StringIO(text, newline="").readlines()
    with suppress(FormatError):
        return bool(_find_header(lines, is_header, ""))
    first = [line for line in lines if line.strip()][:5]
    counts = ({line.count(mark) for line in first} for mark in _DELIMITERS)
    return len(first) > 1 and any(len(each) == 1 and each != {0} for each in counts)


def _title(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    """Unlike the table's rows, these need not be CSV."""
    rows = ([cell.strip(' \t\r\n"') for cell in line.split(delimiter)] for line in lines)
    return [(number, row) for number, row in enumerate(rows, 1) if any(row)]


def _find_header(lines: list[str], is_header: Callable[[list[str]], bool], example: str) -> tuple[int, str]:
    for top in range(min(len(lines), _MOST_TITLE_LINES)):
        for delimiter in _DELIMITERS:
            try:
                line, row = next(_rows(lines[: top + _MOST_TITLE_LINES], top, delimiter))
            except (FormatError, StopIteration):
                continue
            if line == top + 1 and is_header(row):
                return top, delimiter
    number, first = next((at, line.strip()) for at, line in enumerate([*lines, "\x1a"], 1) if line.strip())
    raise FormatError(f"found no header such as {example}; line {number} is {shown(first)}")


def _is_comment(row: list[str], width: int) -> bool:
    return row[0].startswith("#") and (len(row) != width or not any(row[1:]))


def _with_units(header: list[str], rows: list[list[str]]) -> list[str] | None:
    """The header with the units of the row under it, if that row holds units and nothing else."""
    row, *below = rows
    row = [f"({cell})" if cell in _SIZES else cell for cell in row]
    units = [("name", None) if cell in ("", "-") else split_unit(f"name {cell}") for cell in row]
    if len(row) != len(header) or any(name != "name" for name, _ in units):
        return None
    if any(cell.isdecimal() for cell in "".join(row)):
        return None
    # With no number under any of them, they are names: a link from MS to US.
    under = [cell for other in below for cell, (_, unit) in zip(other, units, strict=False) if unit]
    if any(unit for _, unit in units) and not any(cell.lstrip("+.,")[:1].isdecimal() for cell in under):
        return None
    return [
        f"{heading} ({unit})" if unit and unit != split_unit(heading)[1] else heading
        for heading, (_, unit) in zip(header, units, strict=True)
    ]


def _check_widths(header: list[str], body: list[tuple[int, list[str]]]) -> None:
    """A cell too few or too many would shift the others. Only a delimiter after every row is harmless."""
    named = max(index for index, heading in enumerate(header, 1) if heading)
    uniform = len({len(row) for _, row in body}) == 1
    for line, row in body:
        if len(row) == len(header) or (uniform and len(row) >= named and not any(row[named:])):
            continue
        advice = (
            "keep an empty cell for each missing value"
            if len(row) < len(header)
            else "put quotation marks around a value that contains the delimiter"
        )
        raise FormatError(f"line {line} has {len(row)} cells, but the header has {len(header)}; {advice}")

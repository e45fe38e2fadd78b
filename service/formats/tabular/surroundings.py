"""What a file holds beside its table: a title, comments, or other tables."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from service.formats.errors import FormatError

Row = tuple[int, list[str]]
"""A line's number and its cells. Empty rows are left out."""

_MOST_NAMED = 5
_NARROWEST = 3
"""Lines of two cells above a header are more often a report's facts, such as `Date,May 5`."""


def refuse_other_tables(above: list[Row], rows: list[Row], is_header: Callable[[list[str]], bool]) -> None:
    """`rows` starts with the header. To take one of several tables could take the demands for the links."""
    header_line, header = rows[0]
    starts = [_caption([*above, rows[0]], len(above))]
    for block in _blocks([row for row in above if not row[1][0].startswith("#")]):
        for at, ((_, one), (_, other)) in enumerate(pairwise(block)):
            if len(one) == len(other) and min(_filled(one), _filled(other)) >= _NARROWEST:
                starts.append(_caption(block, at))
                break
    for block in _blocks(rows):
        at = int(len(block) > 1 and _filled(block[0][1]) == 1)
        if block[0][0] == header_line or len(block) < at + 2 or not _is_words(first := block[at][1]):
            continue
        if first != header and (is_header(first) or len(header) != len(first) == len(block[at + 1][1])):
            starts.append(_caption(block, at))
    if len(starts) > 1:
        tables = f"{len(starts)} tables, at {_listed(sorted(starts))}"
        raise FormatError(f"the file holds {tables}; keep one, or save each in a file of its own")


def skipped(what: str, rows: Sequence[Row]) -> list[str]:
    """The warning that names them, if there are any."""
    count = f"{len(rows):,} line{'' if len(rows) == 1 else 's'}"
    return [f"skipped {count} {what}: {_listed(rows)}"] if rows else []


def _blocks(rows: list[Row]) -> Iterator[list[Row]]:
    """Runs of rows between empty ones."""
    gaps = (at for at in range(1, len(rows)) if rows[at][0] > rows[at - 1][0] + 1)
    return (rows[start:end] for start, end in pairwise([0, *gaps, len(rows)]))


def _caption(rows: list[Row], header: int) -> Row:
    """The single cell right above a header, or else the header."""
    line, cells = rows[header - 1]
    return rows[header - 1 if header and line == rows[header][0] - 1 and _filled(cells) == 1 else header]


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _is_words(cells: list[str]) -> bool:
    return _filled(cells) > 1 and not any(cell[:1].isdecimal() or cell.startswith("#") for cell in cells)


def _listed(rows: Sequence[Row]) -> str:
    texts = ((line, ", ".join(filter(None, cells))) for line, cells in rows[:_MOST_NAMED])
    named = (f"line {line} ({text if len(text) <= 40 else text[:40] + '…'!r})" for line, text in texts)
    return ", ".join(named) + (", …" if len(rows) > _MOST_NAMED else "")

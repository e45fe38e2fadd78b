"""A traffic matrix: a row for each source, a column for each destination, and a rate where they cross."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from service.formats.errors import FormatError
from service.formats.tabular import Names, Table, fold, read_rates, split_unit
from service.formats.tabular.table import shown

_NO_NODES = {"total", "totals", "sum", "grand total", "all", "σ"} | {
    word + plural for word in ("note", "comment", "remark") for plural in ("", "s")
}
_SOURCES = re.compile(r"\b(?:source|src|from|origin|ingress)")
_DESTINATIONS = re.compile(r"\b(?:dest|dst|to\b|target|egress)")
_UNIT = re.compile(r"(?<![^\W_])[kmgt]?(?:bps|(?:b|bits?|bytes?)/s|bits?)\b", re.IGNORECASE)


class Entry(NamedTuple):
    line: int
    source: str
    destination: str
    rate: float


def is_header(row: list[str], nodes: Names) -> bool:
    """After the corner, most cells are nodes. The rest may be totals, or mistakes to be named later."""
    headings = [cell for cell in row[1:] if cell]
    known = sum(cell in nodes for cell in headings)
    return known >= 2 and 2 * known > len(headings)


def read_matrix(table: Table, nodes: Names) -> list[Entry]:
    """The cells that hold traffic between two nodes, row by row."""
    corner = table.header[0]
    if corner in nodes or re.fullmatch(r"[\d.,]+", corner):
        raise table.refuse_heading(0, "a matrix names its nodes in the first row and in the first column")
    columns = _nodes(table, nodes, table.header, start=1, of_rows=False)
    rows = _nodes(table, nodes, list(table.columns[0]), start=0, of_rows=True)
    unit = found[0] if (found := _UNIT.search(corner)) else split_unit(corner)[1]
    rates = read_rates(table, list(columns), [unit] * len(columns)).tolist()
    cells = [
        Entry(table.lines[row], source, destination, rates[row][place])
        for row, source in rows.items()
        for place, destination in enumerate(columns.values())
    ]
    if _is_transposed(table):
        cells = [cell._replace(source=cell.destination, destination=cell.source) for cell in cells]
    table.warnings.extend(_remarks(cells, set(rows.values()) ^ set(columns.values())))
    return [cell for cell in cells if cell.rate > 0 and cell.source != cell.destination]


def _nodes(table: Table, nodes: Names, cells: list[str], start: int, of_rows: bool) -> dict[int, str]:
    """By their places among `cells`, without totals and notes."""
    found: dict[str, int] = {}
    for at, cell in enumerate(cells[start:], start):
        try:
            if fold(cell) in _NO_NODES and cell not in nodes:
                table.warnings.append(f"the {'row' if of_rows else 'column'} {shown(cell)} was left out")
            elif not cell:
                raise FormatError("the node is missing; name it, or remove these cells")
            elif found.setdefault(nodes.resolve(cell), at) != at:
                raise FormatError(f"{shown(cell)} is in the matrix twice; keep one, or add them up")
        except FormatError as error:
            refusal = table.refuse(at, 0, error.detail) if of_rows else table.refuse_heading(at, error.detail)
            raise refusal from None
    return {at: node for node, at in found.items()}


def _is_transposed(table: Table) -> bool:
    """The corner heads the first column, so what it names first is what the rows are: `from \\ to`."""
    corner = fold(table.header[0]).replace("_", " ")
    source, destination = _SOURCES.search(corner), _DESTINATIONS.search(corner)
    if source and not destination:
        return False
    transposed = destination is not None and (source is None or destination.start() < source.start())
    if transposed:
        table.warnings.append(
            f"the rows were read as destinations, since the corner is {shown(table.header[0])}"
        )
    elif not source:
        table.warnings.append("the rows were read as sources; if they are destinations, say so in the corner")
    return transposed


def _remarks(cells: list[Entry], unmatched: set[str]) -> Iterator[str]:
    if unmatched:
        names = ", ".join(map(shown, sorted(unmatched)[:5]))
        yield f"the matrix is not square; nodes that lack a row or a column: {len(unmatched):,} ({names})"
    if own := [cell for cell in cells if cell.source == cell.destination and cell.rate > 0]:
        yield f"traffic from a node to itself crosses no link, and was left out, as on line {own[0].line}"
    if empty := [cell for cell in cells if cell.source != cell.destination and math.isnan(cell.rate)]:
        yield (
            f"empty cells were read as no traffic, not as the rate of the way back: {len(empty):,},"
            f" the first on line {empty[0].line}"
        )

"""A spreadsheet of links, saved as CSV or as a workbook. No unit is assumed.

A row is one direction or both, as its `direction` cell says, or else the `direction` option. Failing those it
is both, unless the file lists some link both ways. Two rows that mirror each other are never doubled.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from service.formats.tabular import Table, TableOptions, read_table
from service.formats.tabular.table import is_table
from service.formats.topology.geography import FIBRE_KM_PER_MS
from service.formats.topology.messages import Line, counted, examples, quoted, refusal
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.formats.topology.table_columns import read_columns
from service.formats.topology.table_headings import find_columns, is_header
from service.formats.topology.table_writer import NODE_ONLY, losses, write
from service.formats.topology.vocabulary import is_one_way, worst

__all__ = ["losses", "read", "recognises", "write"]

_EXAMPLE = "source,target,capacity (Gbit/s),delay (ms)"
_Row = dict[str, Any]


def recognises(source: Source) -> bool:
    """Asked last, so it takes whatever has columns, and `read` says which header it misses."""
    start = source.text[:100_000]
    return source.json is None and not start.lstrip().startswith("<") and is_table(start, is_header)


def read(source: Source, options: ImportOptions) -> Sketch:
    settings = TableOptions(encoding=options.encoding, decimal=options.decimal, sheet=options.sheet)
    table = read_table(source.content, is_header, _EXAMPLE, settings)
    columns = find_columns(table)
    values, unreadable = read_columns(table, columns)
    sketch = Sketch(warnings=[*unreadable, *table.warnings])
    unread = (heading for at, heading in enumerate(table.header) if at not in columns.values())
    sketch.unused.add("column", unread, renamable=True)
    nodes: dict[str, _Row] = {}
    stated = []
    for at in range(len(table.lines)):
        row = {field: cells[at] for field, cells in values.items() if cells[at] is not None}
        way = row.pop("direction", None)
        if way == NODE_ONLY:
            _take_end(table, columns, at, row, "source", nodes)
            if row:
                raise table.refuse(at, columns[next(iter(row))], "a row for a node alone describes no link")
            continue
        source_key, target_key = (
            _take_end(table, columns, at, row, end, nodes) for end in ("source", "target")
        )
        directed = is_one_way("direction", way)
        if way and directed is None:
            raise table.refuse(at, columns["direction"], f"{quoted(way)} is not one-way, both or {NODE_ONLY}")
        stated.append(next((each for each in (directed, *_take(row, "way")) if each is not None), None))
        row["status"] = worst(_take(row, "status"))
        row["srlgs"] = [group for groups in _take(row, "srlgs") for group in groups]
        if (km := row.pop("length_km", None)) is not None:
            row.setdefault("delay_ms", km / FIBRE_KM_PER_MS)
        given = {field: row.pop(field, None) for field in ("id", "capacity_bps", "delay_ms")}
        sketch.links.append(SketchLink(source_key, target_key, **given, attributes=row, line=table.lines[at]))
    sketch.nodes = [
        SketchNode(key, None, node.pop("lat", None), node.pop("lon", None), node, node.pop("line"))
        for key, node in nodes.items()
    ]
    sketch.warnings += _direct(sketch.links, stated, options.direction) + _doubts(sketch)
    return sketch


def _take(row: _Row, field: str) -> list[Any]:
    """The values of a field that may have several columns."""
    return [row.pop(key) for key in list(row) if key.startswith(f"{field}:")]


def _take_end(
    table: Table, columns: dict[str, int], at: int, row: _Row, end: str, nodes: dict[str, _Row]
) -> str:
    """Move what the row says of one end to that node, and return its key."""
    if end not in row:
        raise table.refuse(at, columns[end], "the node is missing")
    key: str = row.pop(end)
    node = nodes.setdefault(key, {"line": table.lines[at]})
    for field in [field for field in row if field.startswith(f"{end}.")]:
        value = row.pop(field)
        if (earlier := node.setdefault(field.partition(".")[2], value)) != value:
            message = f"{quoted(key)} has {quoted(value)} here, but {quoted(earlier)} above; make them agree"
            raise table.refuse(at, columns[field], message)
    return key


def _direct(links: Sequence[SketchLink], stated: Sequence[bool | None], option: str | None) -> list[str]:
    """Settle each link's `directed`, and say how for the rows that do not say it themselves."""
    _refuse_mirrors([link for link, directed in zip(links, stated, strict=True) if directed is False])
    pairs = {(link.source, link.target) for link in links if link.source != link.target}
    unstated = [link for link, directed in zip(links, stated, strict=True) if directed is None]
    mirrored = [link for link in unstated if (link.target, link.source) in pairs]
    single = [link for link in unstated if (link.target, link.source) not in pairs]
    one_way = option == "one-way" or (option is None and bool(mirrored))
    for link, directed in zip(links, stated, strict=True):
        link.directed = (one_way or (link.target, link.source) in pairs) if directed is None else directed
    warnings = []
    if mirrored and option != "one-way":
        warnings.append(
            f"{_rows(mirrored)} read as one direction each, since the file lists the way back too"
        )
    if single and one_way and option is None:
        warnings.append(f"{_rows(single)} read as one direction each; set direction=both to add the way back")
    elif single and not one_way:
        advice = "; set direction=one-way if a row is one direction" if option is None else ""
        warnings.append(f"{_rows(single)} read as both directions, each with the full capacity{advice}")
    return warnings


def _refuse_mirrors(two_way: Sequence[SketchLink]) -> None:
    lines: dict[tuple[str, str], Line] = {}
    for link in two_way:
        if link.source != link.target and (other := lines.get((link.target, link.source))):
            raise refusal(
                link.line,
                f"line {other} has this link the other way round, and both rows say both directions;"
                " mark them one-way, or give parallel links their ends in the same order",
            )
        lines[link.source, link.target] = link.line


def _rows(links: Sequence[SketchLink]) -> str:
    names = examples(f"{link.source}-{link.target}" for link in links)
    return f"{counted(len(links), 'row')} ({names}) {'was' if len(links) == 1 else 'were'}"


def _doubts(sketch: Sketch) -> list[str]:
    warnings = []
    uses = Counter((link.source, link.target) for link in sketch.links if not link.id)
    if parallel := [link for link in sketch.links if not link.id and uses[link.source, link.target] > 1]:
        warnings.append(
            f"{_rows(parallel)} read as parallel links, numbered in order; an id column names them"
        )
    return warnings

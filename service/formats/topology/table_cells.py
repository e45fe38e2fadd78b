"""Users' text in a cell: written so that a spreadsheet leaves it alone, and read back exactly."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal

from api_schemas.topology import TrafficClass
from service.formats.errors import FormatError
from service.formats.strict_json import parse_json
from service.formats.tabular.formulas import as_text, from_text
from service.formats.tabular.numbers import MISSING
from service.formats.units import parse_class

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CONVERTED = re.compile(
    rf"'*(?:true|false|[$(.]?\d[-+\d.,:/ e]*(?:[%)]|[ap]m)?|{_MONTH}[-/ ]?\d+|\d+[-/ ]?{_MONTH})", re.I
)
"""What a spreadsheet would turn into a number, a date or a truth value, such as 010, 1.10, 3-4 and MAR1."""
_UNHARMED = re.compile(r"'*(?:0|[1-9]\d{0,10}|\d+(?:\.\d+){3})", re.ASCII)
_PADDED = re.compile(r"'*\s.*|.*\s'*", re.DOTALL)
_SEPARATORS = re.compile(r"[;,|\n]")


def to_cell(text: str) -> str:
    """An apostrophe in front keeps it text. One at each end keeps spaces that a reader would trim."""
    if _PADDED.fullmatch(text):
        return f"'{text}'"
    return f"'{text}" if _is_converted(text) else as_text(text)


def from_cell(cell: str) -> str:
    if cell[:1] == cell[-1:] == "'" and _PADDED.fullmatch(cell[1:-1]):
        return cell[1:-1]
    return cell.removeprefix("'") if _is_converted(cell) else from_text(cell)


def name_to_cell(name: str | None) -> str:
    """For a column in which `-` and `n/a` stand for no name."""
    return f"'{name}" if name and name.lstrip("'").lower() in MISSING else to_cell(name or "")


def name_from_cell(cell: str) -> str | None:
    if cell.lstrip("'").lower() in MISSING:
        return cell[1:] if cell.startswith("'") else None
    return from_cell(cell)


def list_to_cell(items: list[str]) -> str:
    """`a;b`, or a JSON list where that would not read back."""
    plain = ";".join(items)
    simple = not items or (plain[0] != "[" and plain.lower() not in MISSING and split_list(plain) == items)
    return to_cell(plain if simple else json.dumps(items, ensure_ascii=False))


def list_from_cell(cell: str) -> list[object]:
    text = from_cell(cell)
    if not text.startswith("["):
        return list(split_list(text))
    try:
        return list(parse_json(text))
    except FormatError:
        raise FormatError('write a list as a;b or as ["a", "b"]') from None


def classes_to_cell(classes: Sequence[TrafficClass]) -> str:
    """`0.1 ms; 1 ms/100000 B`: each budget, with its buffer if it has one."""
    return "; ".join(
        f"{Decimal(repr(each.budget_ms)).normalize():f} ms"
        + (f"/{each.buffer_bytes} B" if each.buffer_bytes else "")
        for each in classes
    )


def classes_from_cell(cell: str) -> list[dict[str, float | None]]:
    try:
        return [parse_class(each.strip()) for each in re.split(r"[;|\n]", cell) if each.strip()]
    except FormatError as error:
        raise FormatError(f"{error.detail}; write classes as 0.1 ms; 1 ms/100 kB") from None


def split_list(text: str) -> list[str]:
    items = text.split() if re.fullmatch(r"[\d ]+", text) else _SEPARATORS.split(text)
    return [item.strip() for item in items if item.strip()]


def _is_converted(text: str) -> bool:
    return bool(_CONVERTED.fullmatch(text)) and not _UNHARMED.fullmatch(text)

"""pydantic's findings, as a short message for a person."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

_MOST_FAULTS = 10


def field_name(steps: Iterable[int | str]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).removeprefix(".")


def in_words(fault: Mapping[str, Any]) -> str:
    """pydantic's message, unless that would show the regular expression that keeps a name on one line."""
    if fault["type"] == "string_pattern_mismatch" and fault["ctx"]["pattern"].startswith(r"^[^\x00"):
        return "cannot hold a line break, a tab or another control character"
    return str(fault["msg"]).removeprefix("Value error, ")


def describe(error: ValidationError) -> str:
    """One line for each fault, such as `links[3].capacity_bps: Field required`."""
    lines = []
    for fault in error.errors()[:_MOST_FAULTS]:
        field, message = field_name(fault["loc"]), in_words(fault)
        lines.append(f"{field}: {message}" if field else message)
    if error.error_count() > _MOST_FAULTS:
        lines.append(f"and {error.error_count() - _MOST_FAULTS} more")
    return "\n".join(lines)

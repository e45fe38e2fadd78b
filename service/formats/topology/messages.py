"""Pieces of the readers' warnings and refusals."""

from collections.abc import Iterable

from service.formats.errors import FormatError

Line = int | str | None
"""Its number, or in JSON and YAML the place that will give it, such as `links[3]`."""

_EXAMPLES = 3
_LONGEST_QUOTE = 60


def refusal(line: Line, cause: str) -> FormatError:
    if isinstance(line, str):
        return FormatError(f"{line}: {cause}")
    return FormatError(f"line {line}: {cause}" if line else cause)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def quoted(value: object) -> str:
    text = "a list or an object" if isinstance(value, list | dict) else repr(value)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def examples(names: Iterable[str]) -> str:
    """The first few that differ."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(map(quoted, distinct[:_EXAMPLES])) + (", …" if len(distinct) > _EXAMPLES else "")

"""A workbook's number as text: all of its digits, with what its number format adds to its meaning.

A format may make 10 read `10 Gbit/s`, 0.2 `20%`, 7 `R007` or 38047.5 a date. It may also round, group digits
and show a currency, which mean nothing here.
"""

import operator
import re
import unicodedata
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from service.formats.errors import FormatError

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?)\]", re.IGNORECASE)
_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_DIGITS = ("0", "#", "?", "general", "@")
_MULTIPLES = {"k": 1, "m": 2, "g": 3, "t": 4}


class _Section(NamedTuple):
    """One of a format's alternatives, which semicolons divide."""

    condition: tuple[str, float] | None
    before: str
    after: str
    least_digits: int
    thousands: int
    """Each comma after the digits divides by 1,000."""
    percent: bool


@lru_cache(maxsize=256)
def is_date(code: str) -> bool:
    """Also a time of day, or a duration."""
    return bool(is_date_format(code))


def date_text(value: float, code: str, epoch: datetime) -> str:
    try:
        moment = from_excel(value, epoch, timedelta=is_timedelta_format(code))
    except (OverflowError, ValueError):
        raise FormatError(f"{value:g} is formatted as a date, but is none; format it as a number") from None
    return moment_text(moment)


def moment_text(moment: object) -> str:
    """Midnight is left out, since the time of day may be in the next column."""
    return str(moment.date() if isinstance(moment, datetime) and moment.time() == time() else moment)


def number_text(value: float, code: str) -> str:
    """A spreadsheet keeps 15 digits, so 0.1 + 0.2 is 0.3."""
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise FormatError("the number is out of range")
    section = _section_for(number, _sections(code))
    after = section.after
    if section.percent:
        number, after = number * 100, f"%{after}"
    if section.thousands == _MULTIPLES.get(after.strip().lower()):
        after = ""  # 10000 shown as 10k is still 10000 of the heading's unit
    elif section.thousands and after.strip():
        number = number.scaleb(-3 * section.thousands)
    elif section.thousands and number:
        shown = number.scaleb(-3 * section.thousands).normalize()
        raise FormatError(f"it holds {number:f} but shows {shown:f}; format it as a plain number")
    digits = f"{number.normalize():f}"
    padded = digits.zfill(section.least_digits) if digits.isdecimal() else digits
    return f"{section.before}{padded}{after}".strip()


def _section_for(number: Decimal, sections: tuple[_Section, ...]) -> _Section:
    """Without conditions the later sections only dress up negative numbers and zero."""
    for section in sections:
        if not section.condition or _COMPARISONS[section.condition[0]](number, section.condition[1]):
            return section
    return _section([])


@lru_cache(maxsize=256)
def _sections(code: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:255]):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> _Section:
    found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    condition = (found[1], float(found[2])) if found else None
    places = [at for at, token in enumerate(tokens) if token.lower() in _DIGITS]
    if not places:
        return _Section(condition, "", "", 0, 0, False)
    digits, rest = "".join(tokens[places[0] : places[-1] + 1]), tokens[places[-1] + 1 :]
    commas = "".join(rest).removeprefix(".")
    return _Section(
        condition,
        before=_literal(tokens[: places[0]]),
        after=_literal(rest),
        least_digits=len(digits) if set(digits) == {"0"} else 0,
        thousands=len(commas) - len(commas.lstrip(",")),
        percent="%" in tokens,
    )


def _literal(tokens: list[str]) -> str:
    """What the format prints beside the digits, less padding and currency signs."""
    printed = (token for token in tokens if token[0] not in "[_*.,%+")
    text = "".join(token.strip('"') if token[0] == '"' else token[-1] for token in printed)
    return "".join(letter for letter in text if unicodedata.category(letter) != "Sc")

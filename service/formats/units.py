"""Quantities as people type them, read into the units of the wire, and written back for reading.

Prefixes are decimal unless they say otherwise (KiB). A spelling with two common meanings is refused.
"""

import re
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context, Decimal

from service.formats.errors import FormatError

_QUANTITY = re.compile(r"((?:\d{1,30}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?)\s*([^\d\s.].*)?")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_MILLISECONDS = {
    **dict.fromkeys(("s", "sec"), Decimal(1000)),
    **dict.fromkeys(("ms", "msec"), Decimal(1)),
    **dict.fromkeys(("us", "usec", "\u00b5s", "\u03bcs"), Decimal("1e-3")),
    "ns": Decimal("1e-6"),
}
_BYTES = {
    **dict.fromkeys(("B", "byte", "bytes"), 1),
    **{"kB": 10**3, "MB": 10**6, "GB": 10**9},
    **{"KiB": 2**10, "kiB": 2**10, "MiB": 2**20, "GiB": 2**30},
}


def _split(text: str, examples: str) -> tuple[Decimal, str]:
    if "," in text:
        raise FormatError(f"the comma in {text!r} is ambiguous; use a decimal point, and no separators")
    if not (match := _QUANTITY.fullmatch(text.strip())):
        raise FormatError(f"{text!r} is not a positive number with a unit, such as {examples}")
    number, unit = Decimal(match[1]), match[2] or ""
    if number and not unit:
        raise FormatError(f"{text!r} needs a unit, as in {examples}")
    return number, unit


def _whole(amount: Decimal, text: str, unit: str) -> int:
    if amount != int(amount):
        raise FormatError(f"{text!r} is not a whole number of {unit}")
    return int(amount)


def parse_rate_bps(text: str) -> int:
    """`100Mbps`, `1.5 Gbit/s`, `64kb/s` or `10G`."""
    examples = "100Mbps or 1.5Gbit/s"
    number, unit = _split(text, examples)
    if match := re.fullmatch(r"(?i:([kmgt]?))(?:B(?i:ps|/s)|(?i:bytes?/s))", unit):
        prefix = match[1].upper().replace("K", "k")
        raise FormatError(
            f"{text!r} reads as bytes a second, but rates are in bits:"
            f" write {number:f}{prefix}bps, or {number * 8:f}{prefix}bps if you do mean bytes"
        )
    if not (match := re.fullmatch(r"([kmgt]?)(?:bps|b/s|bits?(?:/s(?:ec)?)?)?", unit.lower())):
        raise FormatError(f"{unit!r} is not a unit of rate; write for instance {examples}")
    return _whole(number * _PREFIXES[match[1]], text, "bit/s")


def parse_duration_ms(text: str) -> float:
    """`20ms`, `500us` or `1.5 s`."""
    number, unit = _split(text, "20ms or 500us")
    if (scale := _MILLISECONDS.get(unit.lower() or "ms")) is None:
        raise FormatError(f"{unit!r} is not a unit of time; use s, ms, us or ns")
    return float(number * scale)


def parse_size_bytes(text: str) -> int:
    """`4500B`, `3kB`, `64KiB` or `36kbit`."""
    number, unit = _split(text, "4500B or 3kB")
    if scale := _BYTES.get(unit or "B"):
        return _whole(number * scale, text, "bytes")
    if match := re.fullmatch(r"([kmg]?)bits?", unit.lower()):
        return _whole(number * _PREFIXES[match[1]] / 8, text, "bytes")
    if unit == "KB":
        raise FormatError(f"{text!r} is ambiguous: write kB for 1000 bytes, or KiB for 1024")
    if match := re.fullmatch(r"([kmg]?)b?", unit.lower()):
        prefix = match[1].upper().replace("K", "k")
        raise FormatError(f"{text!r} is ambiguous: write {prefix}B for bytes, or {prefix}bit for bits")
    raise FormatError(f"{unit!r} is not a unit of size; use B, kB, MB, KiB, MiB or kbit")


def parse_class(text: str) -> dict[str, float | None]:
    """A class of a `priority` link, as its budget and perhaps its buffer: `1ms` or `1 ms/100 kB`."""
    budget, slash, buffer = text.partition("/")
    return {
        "budget_ms": parse_duration_ms(budget),
        "buffer_bytes": parse_size_bytes(buffer) if slash else None,
    }


def _scaled(amount: float, units: Mapping[str, float]) -> str:
    """Six significant digits, in the largest of `units` that fits; the first is for all that is smaller."""
    unit = max(
        (unit for unit in units if amount >= units[unit]), key=units.__getitem__, default=next(iter(units))
    )
    return f"{Decimal(f'{amount / units[unit]:.6g}'):f} {unit}"


def format_rate(bps: int) -> str:
    return _scaled(bps, {"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "Tbit/s": 1e12})


def format_size(size_bytes: int) -> str:
    return _scaled(size_bytes, {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9})


def format_duration(ms: float) -> str:
    return _scaled(ms, {"ms": 1})


def format_deadline(ms: float) -> str:
    """A duration to type back in: rounded up, so that it is no tighter than `ms`."""
    return f"{Context(prec=6, rounding=ROUND_CEILING).create_decimal(repr(ms)).normalize():f}ms"


def format_class(budget_ms: float, buffer_bytes: int | None) -> str:
    return format_duration(budget_ms) + (f"/{format_size(buffer_bytes)}" if buffer_bytes else "")

"""Milliseconds on the wire, seconds inside. Both ways keep 15 digits, so a value returns as it was sent."""

import math
from datetime import UTC, datetime


def _rounded(value: float) -> float:
    return float(f"{value:.15g}")


def to_seconds(milliseconds: float) -> float:
    return _rounded(milliseconds) / 1000


def to_ms(seconds: float) -> float:
    return _rounded(seconds * 1000)


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def whole_bytes(bits: float) -> int:
    return math.ceil(bits / 8)

"""The units of the wire: milliseconds, dates and bytes."""

import math
from datetime import UTC, datetime

from service.model.units import to_ms as to_ms
from service.model.units import to_seconds as to_seconds


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def whole_bytes(bits: float) -> int:
    return math.ceil(bits / 8)

"""Times and sizes as answers give them."""

import math
from datetime import UTC, datetime


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def whole_bytes(bits: float) -> int:
    return math.ceil(bits / 8)

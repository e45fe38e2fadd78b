"""Propagation delay from a length, or from two places on Earth."""

import math

from service.formats.topology.sketch import SketchNode

FIBRE_KM_PER_MS = 200
KILOMETRES = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), 1.609344),
}
"""In each unit of length."""
_EARTH_RADIUS_KM = 6371


def delay_between(one: SketchNode, other: SketchNode) -> float | None:
    """Milliseconds in fibre along the great circle, or None if either has no coordinates."""
    if one.lat is None or one.lon is None or other.lat is None or other.lon is None:
        return None
    lat1, lon1, lat2, lon2 = map(math.radians, (one.lat, one.lon, other.lat, other.lon))
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    km = 2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across)))
    return km / FIBRE_KM_PER_MS

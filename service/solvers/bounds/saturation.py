"""Each link's peak load, and the refusal when that leaves the tunnel no room."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from service.model.errors import Refusal
from service.model.traffic import Domain, Floats, Tunnel
from service.solvers.bounds.lp import Unlimited
from service.solvers.bounds.scenarios import FailureCase
from service.solvers.bounds.shadow import Shadow

_CROWDED = 0.9
"""Past this share of a link's room, the box around an ellipsoid is too rough an answer."""
_FULL = 1 - 1e-12


def room_and_peaks(
    domain: Domain, scenario: FailureCase, tunnel: Tunnel, links: Sequence[str], shadow: Shadow
) -> tuple[Floats, Floats]:
    """Both in the region's unit. Raises the `Refusal` `unbounded` for the first link that can fill."""
    region, system = shadow.region, shadow.region.system
    rooms = np.array([domain.capacity(link) - tunnel.bandwidth for link in links]) / system.unit
    peaks = []
    for link, shares, room in zip(links, shadow.shares, rooms, strict=True):
        if room <= 0:
            raise unbounded(domain, scenario, tunnel, link, "even without background traffic")
        try:
            peak = region.peak(scenario.key(link), shares, rough=True)
        except Unlimited as error:
            suspects = (shares > 0) & ~system.limited
            source, target = system.pairs[int(np.where(suspects, 1 + abs(error.ray), 0).argmax())]
            cause = f"the traffic model sets no limit on {source}->{target}, which crosses it"
            pair = {"source": source, "destination": target}
            raise unbounded(domain, scenario, tunnel, link, cause, unlimited_pair=pair) from None
        if region.curved and peak > _CROWDED * room:
            peak = min(peak, region.peak(scenario.key(link), shares, rough=False))
        if peak >= room * _FULL:
            load = round(peak * system.unit)
            cause = f"the traffic model allows {load} bit/s on it"
            raise unbounded(domain, scenario, tunnel, link, cause, worst_load_bps=load)
        peaks.append(peak)
    return rooms, np.array(peaks)


def unbounded(
    domain: Domain, scenario: FailureCase, tunnel: Tunnel, link: str, cause: str, **facts: Any
) -> Refusal:
    available = max(round(domain.capacity(link)), 0)
    after = f" after the failure of {' and '.join(map(repr, scenario.failed))}" if scenario.failed else ""
    return Refusal(
        "unbounded",
        f"link {link!r} can fill{after}: {cause}. It has {available} bit/s beside reservations,"
        f" and the tunnel takes {tunnel.bandwidth:.0f}."
        " Lower the bandwidth, tighten the traffic model or take another path",
        link=link,
        available_bps=available,
        failed_links=list(scenario.failed),
        **facts,
    )

"""An interface's MTU is that of its IP packets. A network's counts the framing too."""

import math
from collections.abc import Iterable
from decimal import Decimal

from service.formats.topology.sketch import Sketch

_USUAL_MTU = 1500
_FRAMING_BYTES = 38


def set_mtu(sketch: Sketch, stated: Iterable[Decimal | None]) -> None:
    """The largest counts, since a flow may wait behind such a packet. Other interfaces have the usual one."""
    if mtus := [math.ceil(mtu) for mtu in stated if mtu]:
        sketch.attributes["mtu_bytes"] = (largest := max(*mtus, _USUAL_MTU)) + _FRAMING_BYTES
        sketch.warnings.append(
            f"the MTU is the largest of any link, {largest} B, plus {_FRAMING_BYTES} B of Ethernet framing"
        )

"""How the RFC 8795 export spells what the model has no plain room for, so that it reads back."""

import math
import re
from decimal import Decimal
from urllib.parse import quote, unquote

_SCHEME = "pathbound"
_PLAIN_URI = re.compile(rf"(?!{_SCHEME}:)[a-z][a-z0-9+.-]*:\w[\w.~!$&'()*+,;=:@-]*", re.ASCII)
_SIGNIFICANT_BITS = 24
_NOTE = re.compile(r"(?:capacity_bps|reservable_bps|delay_ms|igp_metric|circuit)=\S+")
NETWORK = "pathbound"
MOST = 2**32 - 1


def to_uri(kind: str, name: str) -> str:
    """RFC 8345's ids are URIs. A name that is one already, such as `openflow:1`, stays."""
    return name if _PLAIN_URI.fullmatch(name) else f"{_SCHEME}:{kind}:{quote(name, safe='')}"


def from_uri(kind: str, uri: str) -> str:
    name = uri.removeprefix(f"{_SCHEME}:{kind}:")
    return unquote(name) if name and name != uri else uri


def float_bytes(bps: int) -> int:
    """Bytes a second, rounded down to what a 32-bit float holds."""
    spare = max((bps // 8).bit_length() - _SIGNIFICANT_BITS, 0)
    return bps // 8 >> spare << spare


def hex_float(bps: int) -> str:
    """RFC 8294's `bandwidth-ieee-float32`, which RFC 8776 prescribes for packet links."""
    return re.sub(r"\.?0*p\+", "p", float(float_bytes(bps)).hex())


def microseconds(delay_ms: float) -> int:
    return math.ceil(Decimal(repr(delay_ms)) * 1000)


def metric(igp_metric: float) -> int:
    return min(max(round(igp_metric), 1), MOST)


def to_name(notes: dict[str, object]) -> str:
    """A link's `name` is free text, so it can hold exact values without a YANG module of our own."""
    return " ".join(f"{field}={quote(str(value), safe='+')}" for field, value in notes.items())


def from_name(name: str) -> dict[str, str]:
    """Empty for a name that `to_name` did not write."""
    notes = name.split()
    if not all(map(_NOTE.fullmatch, notes)):
        return {}
    return {field: unquote(value) for field, _, value in (note.partition("=") for note in notes)}

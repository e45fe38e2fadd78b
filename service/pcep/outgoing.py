"""Every message that we send."""

import struct
from ipaddress import ip_address
from typing import NamedTuple

from service.model.segments import Segment
from service.pcep import codec
from service.pcep.codec import Class, CloseReason, Error, Kind, Metric, Object, Tlv, message, tlv

KEEPALIVE_SECONDS = 10
DEAD_SECONDS = 120
KEEPALIVE = message(Kind.KEEPALIVE)
RESOURCES_EXCEEDED = message(
    Kind.NOTIFICATION, Object(Class.NOTIFICATION, bytes([0, 0, 4, 1]), required=False)
)

_BY_SEGMENTS = tlv(Tlv.SETUP_TYPE, struct.pack("!I", codec.SEGMENT_ROUTING))
_DELEGATED, _ACTIVE = 0x1, 0x8
_CISCO, _COLOUR = 9, 1
"""FRR too reads a policy's colour from this enterprise's VENDOR-INFORMATION."""


class Path(NamedTuple):
    """Without segments, it takes the router's path away."""

    segments: tuple[Segment, ...]
    bytes_per_s: float | None
    delay_us: float | None
    """The bound, and not the delay achieved: FRR would report that back as its bound."""

    @property
    def labels(self) -> tuple[int, ...]:
        return tuple(each.label for each in self.segments)


def open_session(session_id: int) -> bytes:
    stateful = tlv(Tlv.STATEFUL, struct.pack("!I", 0b101))  # updates and initiation
    setup = struct.pack("!IB3x", 1, codec.SEGMENT_ROUTING) + tlv(Tlv.SR_CAPABILITY, bytes([0, 0, 1, 0]))
    timers = bytes([codec.VERSION << 5, KEEPALIVE_SECONDS, DEAD_SECONDS, session_id % 256])
    return message(
        Kind.OPEN, Object(Class.OPEN, timers + stateful + tlv(Tlv.SETUP_TYPES, setup), required=False)
    )


def close(reason: CloseReason) -> bytes:
    return message(Kind.CLOSE, Object(Class.CLOSE, struct.pack("!I", reason), required=False))


def error(what: Error, request_id: int | None = None) -> bytes:
    about = [] if request_id is None else [_rp(request_id)._replace(required=False)]
    return message(Kind.ERROR, *about, Object(Class.ERROR, bytes([0, 0, *what.value]), required=False))


def reply(request_id: int, path: Path) -> bytes:
    return message(Kind.REPLY, _rp(request_id), *_path(path))


def no_path(request_id: int) -> bytes:
    return message(Kind.REPLY, _rp(request_id), Object(Class.NO_PATH, bytes(4)))


def update(srp_id: int, plsp_id: int, path: Path) -> bytes:
    return message(Kind.UPDATE, _srp(srp_id), _lsp(plsp_id, _DELEGATED | _ACTIVE), *_path(path))


def initiate(srp_id: int, name: str, ends: tuple[str, str], colour: int, path: Path) -> bytes:
    source, destination = (ip_address(each).packed for each in ends)
    return message(
        Kind.INITIATE,
        _srp(srp_id),
        _lsp(0, _DELEGATED | _ACTIVE, tlv(Tlv.NAME, name.encode())),
        Object(Class.END_POINTS, source + destination, 1 if len(source) == 4 else 2),
        *_path(path),
        Object(
            Class.VENDOR, struct.pack("!I", _CISCO) + tlv(_COLOUR, struct.pack("!I", colour)), required=False
        ),
    )


def remove(srp_id: int, plsp_id: int) -> bytes:
    return message(Kind.INITIATE, _srp(srp_id, flags=1), _lsp(plsp_id, _DELEGATED))


def _rp(request_id: int) -> Object:
    return Object(Class.RP, struct.pack("!II", 0, request_id) + _BY_SEGMENTS)


def _srp(srp_id: int, flags: int = 0) -> Object:
    return Object(Class.SRP, struct.pack("!II", flags, srp_id) + _BY_SEGMENTS)


def _lsp(plsp_id: int, flags: int, options: bytes = b"") -> Object:
    return Object(Class.LSP, struct.pack("!I", plsp_id << 12 | flags) + options)


def _path(path: Path) -> list[Object]:
    parts = [Object(Class.ERO, b"".join(map(_hop, path.segments)))]
    if path.bytes_per_s:
        parts.append(Object(Class.BANDWIDTH, struct.pack("!f", path.bytes_per_s)))
    if path.delay_us:
        parts.append(Object(Class.METRIC, struct.pack("!2xBBf", 1, Metric.DELAY, path.delay_us)))
    return parts


def _hop(segment: Segment) -> bytes:
    """A strict hop with an MPLS label, and with the link's two addresses if it has them."""
    flags, ends = 0b1001, b""  # F: no addresses; M: the SID is a label
    if segment.local_address and segment.remote_address:
        ends = ip_address(segment.local_address).packed + ip_address(segment.remote_address).packed
        flags = (3 if len(ends) == 8 else 4) << 12 | 0b0001
    return struct.pack("!BBHI", codec.SR_SUBOBJECT, 8 + len(ends), flags, segment.label << 12) + ends

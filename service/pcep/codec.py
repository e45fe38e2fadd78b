"""PCEP's framing (RFC 5440, sections 6.1, 7.1 and 7.2), and the numbers that IANA has assigned."""

import struct
from collections.abc import Iterator
from enum import Enum, IntEnum
from typing import Any, NamedTuple

VERSION = 1
SEGMENT_ROUTING = 1
"""A path setup type."""
SR_SUBOBJECT = 36


class Kind(IntEnum):
    OPEN = 1
    KEEPALIVE = 2
    REQUEST = 3
    REPLY = 4
    NOTIFICATION = 5
    ERROR = 6
    CLOSE = 7
    REPORT = 10
    UPDATE = 11
    INITIATE = 12


class Class(IntEnum):
    OPEN = 1
    RP = 2
    NO_PATH = 3
    END_POINTS = 4
    BANDWIDTH = 5
    METRIC = 6
    ERO = 7
    RRO = 8
    LSPA = 9
    IRO = 10
    SVEC = 11
    NOTIFICATION = 12
    ERROR = 13
    LOAD_BALANCING = 14
    CLOSE = 15
    XRO = 17
    OBJECTIVE = 21
    LSP = 32
    SRP = 33
    VENDOR = 34
    ASSOCIATION = 40


class Tlv(IntEnum):
    STATEFUL = 16
    NAME = 17
    IPV4_IDENTIFIERS = 18
    IPV6_IDENTIFIERS = 19
    SR_CAPABILITY = 26
    SETUP_TYPE = 28
    SETUP_TYPES = 34


class Metric(IntEnum):
    HOPS = 3
    SID_DEPTH = 11
    DELAY = 12


class Error(Enum):
    """Error-Type and Error-value."""

    INVALID_OPEN = 1, 1
    NO_OPEN = 1, 2
    UNACCEPTABLE_SESSION = 1, 3
    NO_KEEPALIVE = 1, 7
    UNKNOWN_MESSAGE = 2, 0
    UNKNOWN_CLASS = 3, 1
    UNKNOWN_TYPE = 3, 2
    UNSUPPORTED_CLASS = 4, 1
    NO_RP = 6, 1
    NO_END_POINTS = 6, 3
    NO_LSP = 6, 8
    NO_ERO = 6, 9
    UNKNOWN_REQUEST = 8, 0
    SECOND_SESSION = 9, 0
    NO_NAME = 10, 8
    MALFORMED_OBJECT = 10, 11
    NO_SR_CAPABILITY = 10, 12
    ZERO_DEPTH = 10, 21
    UNSUPPORTED_SETUP_TYPE = 21, 1


class CloseReason(IntEnum):
    UNEXPLAINED = 1
    DEAD_TIMER = 2
    MALFORMED = 3
    UNKNOWN_MESSAGES = 5


class Fault(Exception):
    """What the router sent is wrong, and `error` tells it so."""

    def __init__(self, error: Error, detail: str, request_id: int | None = None) -> None:
        super().__init__(detail)
        self.error, self.request_id = error, request_id


class Malformed(Fault):
    """Its lengths do not add up, so nothing after it can be trusted."""

    def __init__(self, detail: str) -> None:
        super().__init__(Error.MALFORMED_OBJECT, detail)


class Object(NamedTuple):
    kind: int
    body: bytes
    type: int = 1
    required: bool = True
    """The P flag."""


def take_message(received: bytearray) -> tuple[int, bytes] | None:
    """Remove the first message, and return its kind and its body. None until all of it is there."""
    if len(received) < 4:
        return None
    flags, kind, length = struct.unpack_from("!BBH", received)
    if flags >> 5 != VERSION or length < 4 or length % 4:
        raise Malformed(f"a message has version {flags >> 5} and length {length}")
    if len(received) < length:
        return None
    body = bytes(received[4:length])
    del received[:length]
    return kind, body


def fields(layout: str, data: bytes, at: int = 0) -> tuple[Any, ...]:
    try:
        return struct.unpack_from(f"!{layout}", data, at)
    except struct.error:
        raise Malformed("an object is too short for its fields") from None


def objects(body: bytes) -> Iterator[Object]:
    at = 0
    while at < len(body):
        kind, flags, length = fields("BBH", body, at)
        if length < 4 or length % 4 or at + length > len(body):
            raise Malformed(
                f"an object of class {kind} has length {length}, with {len(body) - at} bytes left"
            )
        yield Object(kind, body[at + 4 : at + length], flags >> 4, bool(flags & 2))
        at += length


def tlvs(data: bytes) -> dict[int, bytes]:
    """The first of each type."""
    found: dict[int, bytes] = {}
    at = 0
    while at < len(data):
        kind, length = fields("HH", data, at)
        if at + 4 + length > len(data):
            raise Malformed(f"a TLV of type {kind} runs past its object")
        found.setdefault(kind, data[at + 4 : at + 4 + length])
        at += 4 + length + -length % 4
    return found


def tlv(kind: int, value: bytes) -> bytes:
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def message(kind: int, *parts: Object) -> bytes:
    body = b"".join(
        struct.pack("!BBH", part.kind, part.type << 4 | part.required << 1, 4 + len(part.body)) + part.body
        for part in parts
    )
    return struct.pack("!BBH", VERSION << 5, kind, 4 + len(body)) + body

"""Read what a router says. Whatever the bytes, nothing here raises but `Fault`."""

import math
from collections.abc import Iterable
from ipaddress import ip_address
from typing import NamedTuple

from service.pcep import codec
from service.pcep.codec import Class, Error, Fault, Malformed, Metric, Object, Tlv, fields, tlvs

_LEAST_COST = 1
"""The one objective function (RFC 5541) that is ours."""
_LONGEST_NAME = 255
_UNDERSTOOD = {
    Class.RP: {1},
    Class.END_POINTS: {1, 2},
    Class.BANDWIDTH: {1, 2},
    Class.METRIC: {1},
    Class.ERO: {1},
    Class.RRO: {1},
    Class.LSPA: {1},
    Class.OBJECTIVE: {1},
    Class.LSP: {1},
    Class.SRP: {1},
}


class Open(NamedTuple):
    dead_timer: int
    updates: bool
    initiation: bool
    max_sid_depth: int | None
    """None is no limit."""


class Constraints(NamedTuple):
    """None where the router states none."""

    bytes_per_s: float | None = None
    delay_us: float | None = None
    labels: int | None = None
    exclude_any: int = 0
    include_any: int = 0
    include_all: int = 0
    unsupported: str | None = None
    """Something that it insists on, and that we cannot promise."""


class Request(NamedTuple):
    id: int
    source: str
    destination: str
    constraints: Constraints


class Report(NamedTuple):
    plsp_id: int
    """0 ends the synchronisation."""
    srp_id: int
    name: str | None
    destination: str | None
    delegated: bool
    removed: bool
    labels: tuple[int | None, ...]
    """None for a hop that is not an MPLS label."""
    constraints: Constraints


class Complaint(NamedTuple):
    srp_ids: list[int]
    errors: list[tuple[int, int]]


def read_open(body: bytes) -> Open:
    found = list(codec.objects(body))
    if [(each.kind, each.type) for each in found] != [(Class.OPEN, 1)]:
        raise Fault(Error.INVALID_OPEN, "an Open must hold one OPEN object")
    version, keepalive, dead_timer, _ = fields("BBBB", found[0].body)
    if version >> 5 != codec.VERSION:
        raise Fault(Error.INVALID_OPEN, f"it speaks version {version >> 5}")
    options = tlvs(found[0].body[4:])
    if Tlv.STATEFUL not in options:
        raise Fault(
            Error.UNACCEPTABLE_SESSION, "it is stateless, so it would never say that a path has ended"
        )
    (stateful,) = fields("I", options[Tlv.STATEFUL])
    if setup := options.get(Tlv.SETUP_TYPES):
        (count,) = fields("3xB", setup)
        if codec.SEGMENT_ROUTING not in setup[4 : 4 + count]:
            raise Fault(Error.UNSUPPORTED_SETUP_TYPE, "it does not offer segment routing")
        options = tlvs(setup[4 + count + -count % 4 :])
    if Tlv.SR_CAPABILITY not in options:
        error = Error.NO_SR_CAPABILITY if setup else Error.UNSUPPORTED_SETUP_TYPE
        raise Fault(error, "it states no segment routing capability")
    flags, depth = fields("2xBB", options[Tlv.SR_CAPABILITY])
    if not flags & 1 and not depth:
        raise Fault(Error.ZERO_DEPTH, "its maximum SID depth is 0")
    return Open(
        dead_timer if keepalive else 0, bool(stateful & 1), bool(stateful & 4), None if flags & 1 else depth
    )


def read_requests(body: bytes) -> list[Request | Fault]:
    """One that is wrong does not spoil the others."""
    groups: list[list[Object]] = [[]]
    for each in codec.objects(body):
        if each.kind == Class.RP:
            groups.append([])
        groups[-1].append(each)
    shared, *requests = groups
    if not requests:
        raise Fault(Error.NO_RP, "a request has no RP object")
    return [_request(each, [one for one in shared if one.required]) for each in requests]


def _request(group: list[Object], shared: list[Object]) -> Request | Fault:
    (request_id,) = fields("4xI", group[0].body)
    if not request_id:
        return Fault(Error.UNKNOWN_REQUEST, "a request has the id 0", request_id)
    if fields("3xB", tlvs(group[0].body[8:]).get(Tlv.SETUP_TYPE, bytes(4))) != (codec.SEGMENT_ROUTING,):
        return Fault(Error.UNSUPPORTED_SETUP_TYPE, "a request is not for segment routing", request_id)
    for each in (*shared, *group):
        if each.required and not _is_understood(each):
            known = Error.UNSUPPORTED_CLASS if each.kind in set(Class) else Error.UNKNOWN_CLASS
            error = Error.UNKNOWN_TYPE if each.kind in _UNDERSTOOD else known
            return Fault(error, f"a request insists on an object of class {each.kind}", request_id)
    ends = next((each for each in group if each.kind == Class.END_POINTS and _is_understood(each)), None)
    if ends is None:
        return Fault(Error.NO_END_POINTS, "a request has no end points", request_id)
    source, destination = (
        str(ip_address(each)) for each in fields("4s4s" if ends.type == 1 else "16s16s", ends.body)
    )
    constraints = _constraints(group)
    if fields("I", group[0].body)[0] & 0x10:
        constraints = constraints._replace(unsupported="a path in both directions")
    return Request(request_id, source, destination, constraints)


def read_reports(body: bytes) -> list[Report]:
    groups: list[list[Object]] = []
    for each in codec.objects(body):
        follows_srp = groups and [one.kind for one in groups[-1]] == [Class.SRP]
        if not groups or each.kind == Class.SRP or (each.kind == Class.LSP and not follows_srp):
            groups.append([])
        groups[-1].append(each)
    return [_report(group) for group in groups or [[]]]


def _report(group: list[Object]) -> Report:
    first = {each.kind: each.body for each in reversed(group)}
    if Class.LSP not in first:
        raise Fault(Error.NO_LSP, "a report has no LSP object")
    (word,) = fields("I", first[Class.LSP])
    plsp_id, removed, options = word >> 12, bool(word & 4), tlvs(first[Class.LSP][4:])
    if Class.ERO not in first and plsp_id and not removed:
        raise Fault(Error.NO_ERO, "a report has no ERO")
    destination = None
    for kind, layout in ((Tlv.IPV4_IDENTIFIERS, "12x4s"), (Tlv.IPV6_IDENTIFIERS, "36x16s")):
        if kind in options:
            destination = str(ip_address(fields(layout, options[kind])[0]))
    name = options.get(Tlv.NAME, b"").rstrip(b"\0")
    if len(name) > _LONGEST_NAME:
        raise Fault(Error.MALFORMED_OBJECT, f"a path's name is longer than {_LONGEST_NAME} bytes")
    # What stands before an RRO describes the path as it is, and what follows it, as it is meant to be.
    intended = max((at for at, each in enumerate(group) if each.kind == Class.RRO), default=0)
    return Report(
        plsp_id,
        fields("4xI", first.get(Class.SRP, bytes(8)))[0],
        name.decode(errors="backslashreplace").replace("\0", r"\x00") or None,
        destination,
        bool(word & 1),
        removed,
        _labels(first.get(Class.ERO, b"")),
        _constraints(each for each in group[intended:] if each.kind not in (Class.VENDOR, Class.ASSOCIATION)),
    )


def _labels(route: bytes) -> tuple[int | None, ...]:
    labels: list[int | None] = []
    at = 0
    while at < len(route):
        kind, length, flags = fields("BBH", route, at)
        if length < 4 or at + length > len(route):
            raise Malformed(f"a hop has length {length}")
        is_label = kind & 0x7F == codec.SR_SUBOBJECT and flags & 0b101 == 0b001  # M, and not S
        labels.append(fields("4xI", route[at : at + length])[0] >> 12 if is_label else None)
        at += length
    if len(labels) > 255:
        raise Fault(Error.MALFORMED_OBJECT, "a path has more than 255 hops")
    return tuple(labels)


def _is_understood(each: Object) -> bool:
    return each.kind in _UNDERSTOOD and each.type in _UNDERSTOOD[Class(each.kind)]


def _constraints(group: Iterable[Object]) -> Constraints:
    found = Constraints()
    for each in group:
        if not _is_understood(each):
            if each.required:
                found = found._replace(unsupported=f"an object of class {each.kind}")
        elif each.kind == Class.BANDWIDTH and each.type == 1:
            (rate,) = fields("f", each.body)
            if not 0 <= rate < math.inf:
                found = found._replace(unsupported=f"a bandwidth of {rate}")
            elif rate:
                found = found._replace(bytes_per_s=rate)
        elif each.kind == Class.METRIC:
            found = _with_metric(found, each)
        elif each.kind == Class.LSPA:
            exclude_any, include_any, include_all = fields("III4x", each.body)
            found = found._replace(exclude_any=exclude_any, include_any=include_any, include_all=include_all)
        elif each.kind == Class.OBJECTIVE and each.required and fields("H", each.body) != (_LEAST_COST,):
            found = found._replace(unsupported="an objective other than the least cost")
    return found


def _with_metric(found: Constraints, metric: Object) -> Constraints:
    flags, kind, value = fields("2xBBf", metric.body)
    if not flags & 1:  # not a bound
        return found
    if kind == Metric.DELAY and 0 < value < math.inf:
        return found._replace(delay_us=min(value, found.delay_us or value))
    if kind in (Metric.HOPS, Metric.SID_DEPTH) and value >= 1:
        return found._replace(labels=int(min(value, found.labels or 255)))
    if metric.required or kind in set(Metric):
        return found._replace(unsupported=f"a bound of {value:g} on metric {kind}")
    return found


def read_error(body: bytes) -> Complaint:
    found = list(codec.objects(body))
    return Complaint(
        [fields("4xI", each.body)[0] for each in found if each.kind == Class.SRP],
        [fields("2xBB", each.body) for each in found if each.kind == Class.ERROR],
    )

"""A link's traffic-engineering attributes, as RFC 8795 and OpenDaylight's BGP-LS topology give them."""

import base64
import math
import re
import struct
from contextlib import suppress

from service.formats.topology import ietf_spelling as spelling
from service.formats.topology import openroadm
from service.formats.topology.controllers import Remarks, set_capacity
from service.formats.topology.members import Members
from service.formats.topology.messages import quoted
from service.formats.topology.sketch import SketchLink
from service.formats.topology.vocabulary import worst

_HEXADECIMAL = re.compile(r"(0x[0-9a-f]{1,16}(?:\.[0-9a-f]{0,16})?)(?:p([-+]?[0-9]{1,3})?\+?)?", re.I)
_BASE64_FLOAT = re.compile(r"[A-Za-z0-9+/]{6}==")
_STATUSES = {
    **dict.fromkeys(("up", "unknown"), "up"),
    "preparing-maintenance": "draining",
    **dict.fromkeys(("down", "testing", "maintenance"), "down"),
}


def status(entry: Members, te: Members, attributes: Members) -> str:
    """The worst of the operational and administrative states of a link, a node or a termination point."""
    found = list(openroadm.states(entry))
    for holder, key in ((te, "oper-status"), (attributes, "admin-status")):
        text = holder.text(key) or "up"
        if not (meaning := _STATUSES.get(text.strip().lower())):
            raise holder.refuse(key, f"{quoted(text)} is not one of {', '.join(_STATUSES)}")
        found.append(meaning)
    return worst(found)


def describe_link(link: SketchLink, entry: Members, remarks: Remarks) -> None:
    te = entry.child("te")
    igp = entry.child("igp-link-attributes") or entry.child("l3-link-attributes")
    attributes = (
        te.child("te-link-attributes")
        or igp.child("isis-link-attributes").child("ted")
        or igp.child("ospf-link-attributes").child("ted")
    )
    _bandwidths(link, attributes, remarks)
    if (microseconds := attributes.number("te-delay-metric", "a number of microseconds")) is not None:
        link.delay_ms = float(microseconds / 1000)
    metrics = (
        (attributes, "te-igp-metric"),
        (igp, "metric"),
        (igp, "metric1"),
        (attributes, "te-default-metric"),
    )
    if metric := next(filter(None, (holder.number(key, "a number") for holder, key in metrics)), None):
        link.attributes["igp_metric"] = float(metric)
    link.attributes["status"] = status(entry, te, attributes)
    link.attributes["srlgs"] = attributes.child("te-srlgs").values("value") + [
        group.required("srlg-value") for group in attributes.child("srlg").children("srlg-values")
    ]
    openroadm.describe_fibre(link, entry, remarks)
    _unround(link, attributes)
    if te.values("te-link-template"):
        remarks.add(link.id, "attributes that come from a te-link-template were not read")
    if (te.text("oper-status") or "").lower() == "unknown":
        remarks.add(link.id, "the oper-status is unknown, which does not take a link down")


def _unround(link: SketchLink, attributes: Members) -> None:
    """Take the exact values of our export, unless the rounded ones have been changed since."""
    name = attributes.peek("name")
    if not isinstance(name, str) or not (notes := spelling.from_name(name)):
        return
    attributes.skip("name")
    fields = link.attributes
    fields["circuit"] = notes.get("circuit")
    with suppress(KeyError, ValueError):
        if 8 * spelling.float_bytes(bps := int(notes["capacity_bps"])) == link.capacity_bps:
            link.capacity_bps = bps
    with suppress(KeyError, ValueError):
        if 8 * spelling.float_bytes(bps := int(notes["reservable_bps"])) == fields["reservable_bps"]:
            fields["reservable_bps"] = min(bps, link.capacity_bps or bps)
    with suppress(KeyError, ValueError, OverflowError):
        if spelling.microseconds(ms := float(notes["delay_ms"])) / 1000 == link.delay_ms:
            link.delay_ms = ms
    with suppress(KeyError, ValueError, OverflowError):
        if spelling.metric(metric := float(notes["igp_metric"])) == fields["igp_metric"]:
            fields["igp_metric"] = metric


def _bandwidths(link: SketchLink, attributes: Members, remarks: Remarks) -> None:
    capacity = _bps(attributes, "max-link-bandwidth")
    reservable = _bps(attributes, "max-resv-link-bandwidth")
    if reservable is None:
        reservable = _bps(attributes, "max-reservable-bandwidth")
    if capacity is None and reservable:
        capacity = reservable
        remarks.add(link.id, "there is no max-link-bandwidth, so the reservable bandwidth is the capacity")
    if capacity is None and "max-link-bandwidth" in attributes:
        remarks.add(link.id, "the max-link-bandwidth is not generic, in bytes a second, and was not read")
    if capacity and reservable and reservable > capacity:
        reservable = capacity
        remarks.add(link.id, "the reservable bandwidth was cut to the capacity; guarantees cannot overbook")
    if reservable is not None:
        link.attributes["reservable_bps"] = reservable
    if capacity is not None:
        set_capacity(link, capacity, remarks)
    levels = attributes.children("unreserved-bandwidth")
    free = (_bps(level, "bandwidth" if "bandwidth" in level else "te-bandwidth") for level in levels)
    limit = link.attributes.get("reservable_bps", capacity or 0)
    if any(bps is not None and bps < limit for bps in free):
        remarks.add(link.id, "some bandwidth is reserved already, and was not subtracted; see reservable_bps")
    attributes.skip("unreserved-bandwidth")


def _bps(holder: Members, key: str) -> int | None:
    """Bytes a second, rounded down to whole bit/s.

    RFC 8776 writes them in decimal, in hex or as a hex float. OpenDaylight writes a decimal in its
    topologies, and the four bytes of BGP's IEEE float, in base64, where it passes an attribute on.
    """
    for inner in ("te-bandwidth", "generic"):
        if isinstance(holder.get(key), dict) and key != inner:
            holder, key = holder.child(key), inner
    text = value.strip() if isinstance(value := holder.get(key), str) else ""
    if match := _HEXADECIMAL.fullmatch(text):
        amount = float.fromhex(match[1]) * 2.0 ** int(match[2] or 0)
    elif _BASE64_FLOAT.fullmatch(text):
        [amount] = struct.unpack(">f", base64.b64decode(text))
    else:
        number = holder.number(key, "one number of bytes a second, in decimal, hex or as a hex float")
        return None if number is None else int(number * 8)
    if not 0 <= amount * 8 < math.inf:
        raise holder.refuse(key, f"{quoted(text)} is {amount}, which is no bandwidth")
    return int(amount * 8)

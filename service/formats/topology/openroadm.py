"""What the Open ROADM models add to an RFC 8345 link: its fibre's length and risk groups, and a metric."""

from collections.abc import Iterator
from decimal import Decimal

from service.formats.topology.controllers import Remarks
from service.formats.topology.geography import FIBRE_KM_PER_MS
from service.formats.topology.members import Members
from service.formats.topology.messages import quoted
from service.formats.topology.sketch import SketchLink
from service.formats.topology.vocabulary import status_of, worst


def states(holder: Members) -> Iterator[str]:
    """Of a link, a node, a termination point or a section. What is not deployed is down."""
    for key in ("operational-state", "administrative-state"):
        if text := holder.text(key):
            if not (status := status_of("state", text)):
                raise holder.refuse(
                    key, f"{quoted(text)} is not inService, outOfService, degraded or maintenance"
                )
            yield status
    if text := holder.text("lifecycle-state"):
        yield (
            "up"
            if text.strip().lower() in ("deployed", "deployed-augmented", "deployed-updating")
            else "down"
        )


def opposite_link(entry: Members) -> str | None:
    names = [holder.text("opposite-link") for holder in (entry, entry.child("oms-attributes"))]
    return names[0] or names[1]


def describe_fibre(link: SketchLink, entry: Members, remarks: Remarks) -> None:
    """What RFC 8795's own attributes have given stays."""
    line = entry.child("oms-attributes")
    elements = [
        each.child("section-element") for each in line.child("amplified-link").children("amplified-link")
    ]
    spans = [span for holder in (line, *elements) if (span := holder.child("span"))]
    parts = (entry, *spans, *(element.child("ila") for element in elements))
    link.attributes["status"] = worst(
        [link.attributes["status"], *(s for part in parts for s in states(part))]
    )

    groups = (
        section.text("srlg-id")
        for holder in (entry, *spans)
        for section in holder.children("link-concatenation")
    )
    link.attributes["srlgs"] += dict.fromkeys(group for group in groups if group)

    metrics = [holder.number("te-metric", "a number") for holder in (entry, line)]
    if metric := metrics[0] or metrics[1]:
        link.attributes.setdefault("igp_metric", float(metric))

    microseconds = entry.number("link-latency", "a number of microseconds")
    lengths = [entry.number("link-length", "a number of kilometres")]
    lengths += [_kilometres(holders, link, remarks) for holders in (spans, [entry])]
    km = next(filter(None, lengths), None)
    if link.delay_ms is None and km and not microseconds:
        link.delay_ms = float(km / FIBRE_KM_PER_MS)
    elif link.delay_ms is None and microseconds is not None:
        link.delay_ms = float(microseconds / 1000)


def _kilometres(holders: list[Members], link: SketchLink, remarks: Remarks) -> Decimal | None:
    """None unless each section has a length, since the sum of some would make the link look faster."""
    metres = [
        section.number("srlg-length", "a number of metres")
        for holder in holders
        for section in holder.children("link-concatenation") or [Members(None)]
    ]
    if any(metres) and None in metres:
        remarks.add(link.id, "some sections of the fibre have no SRLG-length, so the others give no delay")
    return None if None in metres else sum(filter(None, metres), Decimal()) / 1000

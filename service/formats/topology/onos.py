"""The reply of ONOS to `GET /onos/v1/links`. Each entry is one direction, named after its two ports."""

from service.formats.errors import FormatError
from service.formats.topology.attributes import Doubts, Found
from service.formats.topology.controllers import Remarks, between_ports, of_links, set_capacity
from service.formats.topology.graph import describe_edge
from service.formats.topology.members import Members
from service.formats.topology.messages import quoted
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink
from service.formats.topology.source import Source

_STATES = {"active": "up", "inactive": "down"}


def recognises(source: Source) -> bool:
    if not isinstance(source.json, dict) or "nodes" in (document := Members(source.json)):
        return False
    return "links" in document and all(
        isinstance(link, dict) and "src" in Members(link) for link in document.values("links")[:1]
    )


def read(source: Source, options: ImportOptions) -> Sketch:
    document, remarks, doubts = Members(source.json), Remarks(), Doubts("link")
    links, unread = [], set()
    for entry in document.each("links"):
        links.append(link := _link(entry, remarks))
        # Applications and operators add annotations of their own.
        notes = Found(entry.child("annotations").rest())
        try:
            describe_edge(link, notes, doubts)
        except FormatError as error:
            raise entry.refuse("annotations", error.detail) from None
        unread |= {*entry.unread(), *(f"annotations.{name}" for name in notes.unread())}
    sketch = of_links(links, remarks)
    sketch.hints = doubts.warnings()
    sketch.unused.add("link attribute", unread)
    sketch.unused.add("network attribute", document.unread())
    return sketch


def _link(entry: Members, remarks: Remarks) -> SketchLink:
    link = between_ports(*_end(entry.child("src")), *_end(entry.child("dst")))
    link.line = entry.path
    state = entry.text("state") or "active"
    if not (status := _STATES.get(state.strip().lower())):
        raise entry.refuse("state", f"{quoted(state)} is neither ACTIVE nor INACTIVE")
    link.attributes["status"] = status
    notes = entry.child("annotations")
    if (mbps := notes.number("bandwidth", "a number of Mbit/s")) is not None:
        set_capacity(link, int(mbps * 10**6), remarks)
    delays = {
        float(amount * 1000 / per_second)
        for key, unit, per_second in (("latency", "nanoseconds", 10**9), ("delay", "seconds", 1))
        if (amount := notes.number(key, f"a number of {unit}")) is not None
    }
    link.delay_ms = max(delays, default=None)
    if len(delays) > 1:
        remarks.add(link.id, "the latency and the delay differ, so the longer was taken")
    if (kind := (entry.text("type") or "DIRECT").strip().upper()) != "DIRECT":
        remarks.add(link.id, f"the type is {quoted(kind)}, but it was read as a direct link")
    if metric := notes.number("metric", "a number"):
        link.attributes["igp_metric"] = float(metric)
    return link


def _end(end: Members) -> tuple[str, str]:
    return end.required("host" if "host" in end else "device"), end.required("port")

"""The reply of Kytos to `GET /api/kytos/topology/v3/`, or to `…/v3/links`. Each link is a whole cable.

An interface's `speed` is in bytes a second. A link's metadata give `bandwidth` in Gbit/s and `delay` in ms.
"""

from typing import Any

from service.formats.errors import FormatError
from service.formats.topology.attributes import Doubts, Found
from service.formats.topology.controllers import Remarks, fitted, in_order, set_capacity
from service.formats.topology.ethernet import set_mtu
from service.formats.topology.graph import describe_edge
from service.formats.topology.members import Members
from service.formats.topology.messages import counted, examples, quoted
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.formats.topology.vocabulary import yes_or_no

_ENDS = {"endpoint_a": "source_port", "endpoint_b": "target_port"}


def recognises(source: Source) -> bool:
    if not isinstance(source.json, dict):
        return False
    inner = (document := Members(source.json)).get("topology")
    topology = Members(inner) if isinstance(inner, dict) else document
    return isinstance(topology.get("switches"), dict) or (
        "links" in topology and '"endpoint_a"' in source.text.lower()
    )


def read(source: Source, options: ImportOptions) -> Sketch:
    document = Members(source.json)
    topology = document.child("topology") if "topology" in document else document
    sketch, remarks, doubts = Sketch(), Remarks(), Doubts("link")
    switches = _entries(topology, "switches")
    for key, entry in switches:
        sketch.nodes.append(_switch(key, entry))
        sketch.unused.add("switch attribute", entry.unread())
    mtus = []
    for key, entry in _entries(topology, "links"):
        mtus += [entry.child(end).child("metadata").number("mtu", "a number of bytes") for end in _ENDS]
        sketch.links.append(link := _link(key, entry, remarks))
        notes = Found(entry.child("metadata").rest())
        try:
            describe_edge(link, notes, doubts)
        except FormatError as error:
            raise entry.refuse("metadata", error.detail) from None
        sketch.unused.add(
            "link attribute", [*entry.unread(), *(f"metadata.{name}" for name in notes.unread())]
        )
    if not switches:
        sketch.nodes = list(
            map(SketchNode, {end for link in sketch.links for end in (link.source, link.target)})
        )
    if not sketch.nodes:
        raise FormatError("the reply lists no switches and no links; has the controller discovered any?")
    sketch.nodes.sort(key=lambda node: node.key)
    sketch.links = in_order(sketch.links)
    sketch.hints, sketch.warnings = doubts.warnings(), remarks.warnings()
    set_mtu(sketch, mtus)
    if down := [node.key for node in sketch.nodes if node.attributes.get("status") == "down"]:
        sketch.warnings.append(
            f"{counted(len(down), 'node')} ({examples(down)}): not up and enabled, so down"
        )
    sketch.unused.add("network attribute", document.unread())
    return sketch


def _entries(topology: Members, key: str) -> list[tuple[str | None, Members]]:
    """With the id that each is filed under. `Members` would take the start of a dpid for a YANG prefix."""
    value: Any = topology.get(key) or {}
    if isinstance(value, list):
        return [(None, Members(entry, f"{key}[{at}]")) for at, entry in enumerate(value)]
    if not isinstance(value, dict):
        raise topology.refuse(key, "must be an object")
    return [(name, Members(entry, f"{key}[{quoted(name)}]")) for name, entry in value.items()]


def _switch(key: str | None, entry: Members) -> SketchNode:
    """The dpid stays the id, since that is what the controller's other applications call it."""
    dpid = entry.text("id") or key or entry.required("dpid")
    notes = entry.child("metadata")
    lat, lon = (notes.number(name, "a number of degrees", signed=True) for name in ("lat", "lng"))
    name = notes.text("node_name") or entry.text("name")
    entry.skip("dpid", "name", "type", "interfaces")  # the links repeat the interfaces that they join
    return SketchNode(
        fitted(dpid),
        lat=None if lat is None else float(lat),
        lon=None if lon is None else float(lon),
        attributes={"name": None if name == dpid else name, "status": "up" if _is_up(entry) else "down"},
    )


def _link(key: str | None, entry: Members, remarks: Remarks) -> SketchLink:
    ends, notes = [entry.child(end) for end in _ENDS], entry.child("metadata")
    source, target = (fitted(end.required("switch")) for end in ends)
    link = SketchLink(source, target, directed=False, id=fitted(entry.text("id") or key or "") or None)
    for end, field in zip(ends, _ENDS.values(), strict=True):
        if port := end.text("port_number") or end.text("name"):
            link.attributes[field] = fitted(port)
        end.skip("id", "name", "type", "link", "nni", "uni")
    states = [_is_up(each) for each in (entry, *ends)]
    if not all(states) or (notes.text("liveness_status") or "").strip().lower() == "down":
        link.attributes["status"] = "down"
        remarks.add(link.id, "it or one of its ports is not up and enabled, so it is down")
    notes.skip("last_status_change", "last_status_is_active")
    speeds = [end.number("speed", "a number of bytes a second") for end in ends]
    rates = {int(speed * 8) for speed in speeds if speed is not None}
    if (gbps := notes.number("bandwidth", "a number of Gbit/s")) is not None:
        rates.add(int(gbps * 10**9))
    if rates:
        set_capacity(link, min(rates), remarks)
    if len(rates) > 1:
        remarks.add(link.id, "the ports' speeds and the bandwidth differ, so the least was taken")
    if speeds.count(None) == 1:
        remarks.add(link.id, "only one port has a speed")
    if (ms := notes.number("delay", "a number of milliseconds")) is not None:
        link.delay_ms = float(ms)
    return link


def _is_up(entry: Members) -> bool:
    """`status` also covers maintenance windows, but older releases have only `active` and `enabled`."""
    status = (entry.text("status") or "up").strip().lower()
    if status not in ("up", "down", "disabled"):
        raise entry.refuse("status", f"{quoted(status)} is not UP, DOWN or DISABLED")
    answers = {key: yes_or_no(entry.get(key)) for key in ("active", "enabled") if key in entry}
    for key, answer in answers.items():
        if answer is None:
            raise entry.refuse(key, f"{quoted(entry.get(key))} is neither true nor false")
    entry.skip("status_reason")
    return status == "up" and all(answers.values())

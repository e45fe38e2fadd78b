"""A containerlab topology (`*.clab.yml`). Each link is a cable between two interfaces.

The format has no capacity and no delay of its own, so these are looked for in a link's `vars` and `labels`.
"""

import re
from typing import Any

from service.formats.errors import FormatError
from service.formats.strict_yaml import parse_yaml
from service.formats.topology.attributes import Doubts, Found
from service.formats.topology.circuits import way_back
from service.formats.topology.controllers import between_ports, in_order
from service.formats.topology.ethernet import set_mtu
from service.formats.topology.graph import describe_edge
from service.formats.topology.members import Members
from service.formats.topology.messages import counted, examples, quoted
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source

_TOPOLOGY = re.compile(r"""(?:^|\r) *["']?topology["']? *:[ \t]*(?:[{#&\r]|$)""", re.MULTILINE)
_NODES = re.compile(r"""[\s{]["']?nodes["']? *:""")
_TEMPLATE = re.compile(r"^[^#\n]*?\{\{", re.MULTILINE)
_TEXT_KEYS = frozenset({"endpoints", "node", "interface", "srlg", "srlgs", "tags", "circuit"})
_CABLES = ("veth", "veth-stitch")
_OUTSIDE = ("host", "mgmt-net", "macvlan")
"""In the place of a node, these lead out of the lab."""
_ONE_ENDED = (*_OUTSIDE, "vxlan", "vxlan-stitch", "dummy", "bridge")

_End = tuple[str, str]
"""A node and its interface."""


def recognises(source: Source) -> bool:
    found = source.json is None and _TOPOLOGY.search(source.text)
    return bool(found and _NODES.search(source.text, found.start()))


def read(source: Source, options: ImportOptions) -> Sketch:
    document = Members(_parse(source.text))
    topology = document.child("topology")
    nodes = topology.get("nodes")
    if not nodes or not isinstance(nodes, dict):
        raise topology.refuse("nodes", "must be a mapping with a key for each node")
    sketch, doubts, outward = Sketch(), Doubts("link"), []
    for name, settings in nodes.items():
        if "$" in name or "{{" in name:
            raise topology.refuse("nodes", f"{quoted(name)} holds a variable; write its value in place")
        sketch.nodes.append(SketchNode(name))
        sketch.unused.add("node attribute", Members(settings, f"topology.nodes[{quoted(name)}]").unread())
    mtus = []
    for entry in topology.children("links"):
        ends = _ends(entry)
        if len(inside := [end for end in ends if end[0] not in _OUTSIDE]) < 2:
            outward.append(":".join((inside or ends)[0]))
            continue
        if unknown := [node for node, _ in ends if node not in nodes]:
            raise entry.refuse("endpoints", f"{quoted(unknown[0])} is not among the nodes")
        mtus.append(entry.number("mtu", "a number of bytes"))
        notes = [Found(entry.child(key).rest()) for key in ("vars", "labels")]
        sketch.links += _cable(entry, ends, notes, doubts)
        unread = [*entry.unread(), *(name for found in notes for name in found.unread())]
        sketch.unused.add("link attribute", unread, renamable=True)
    topology.skip("links")
    sketch.links = in_order(sketch.links)
    sketch.hints = doubts.warnings()
    if re.search(r"\b(?:netem|tc qdisc)\b", source.text):
        sketch.hints.append("the lab sets delays or rates with tc or netem; those commands were not read")
    set_mtu(sketch, mtus)
    if outward:
        sketch.warnings.append(
            f"dropped {counted(len(outward), 'link')} with one end in the lab: {examples(outward)}"
        )
    sketch.unused.add("lab attribute", document.unread())
    return sketch


def _parse(text: str) -> Any:
    try:
        return parse_yaml(text, _TEXT_KEYS, aliases=True)
    except FormatError as error:
        if not _TEMPLATE.search(text):
            raise
        raise FormatError(f"{error.detail}; if the file is a template, render it first") from None


def _ends(entry: Members) -> list[_End]:
    """A link is brief, with two `node:interface`, or has a `type` and an object for each end."""
    kind = (entry.text("type") or "veth").strip().lower()
    if kind in _ONE_ENDED:
        return [_end(entry.child("endpoint"))]
    if kind not in (*_CABLES, "brief"):
        raise entry.refuse("type", f"{quoted(kind)} is none of {', '.join((*_CABLES, *_ONE_ENDED))}")
    if len(written := entry.values("endpoints")) != 2:
        raise entry.refuse("endpoints", f"a link has two, and this has {len(written)}")
    if not all(isinstance(end, str) for end in written):
        return list(map(_end, entry.children("endpoints")))
    ends = [(node.strip(), port.strip()) for node, _, port in (end.partition(":") for end in written)]
    if not all(map(all, ends)):
        raise entry.refuse("endpoints", "write each as node:interface")
    return ends


def _end(end: Members) -> _End:
    return end.required("node"), end.required("interface")


def _cable(entry: Members, ends: list[_End], notes: list[Found], doubts: Doubts) -> list[SketchLink]:
    """Each direction is named after its ports, so that neither depends on the order of the file."""
    near, far = ends
    link = between_ports(*near, *far)
    try:
        for found in notes:
            describe_edge(link, found, doubts)
    except FormatError as error:
        raise FormatError(f"{entry.path}: {error.detail}") from None
    back = way_back(link)
    back.id = between_ports(*far, *near).id
    return [link] if near == far else [link, back]

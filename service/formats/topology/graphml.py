"""GraphML, as the Internet Topology Zoo, networkx and `write` give it."""

import json
import re
from typing import Any
from xml.etree import ElementTree

from api_schemas import Topology
from service.formats.errors import FormatError
from service.formats.topology.attributes import Attributes
from service.formats.topology.graph import OURS, Edge, Vertex, to_sketch, truth
from service.formats.topology.messages import quoted, refusal
from service.formats.topology.sketch import ImportOptions, Sketch
from service.formats.topology.source import Source
from service.formats.topology.xml_tree import Element, parse

_ZOO_NAMES = {"lat": "Latitude", "lon": "Longitude"}
_TYPES = {bool: "boolean", int: "long", float: "double"}
_MOST_DEFAULTS = 100
_STRUCTURE = {"id", "source", "target", "directed", "edgedefault"}
_GRAPHML = re.compile(r"<(?:[\w.-]+:)?graphml\b")


def recognises(source: Source) -> bool:
    """Whether it starts with `<` and has a `<graphml>`, in any encoding."""
    start = source.content[:100_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and bool(_GRAPHML.search(start.decode("latin-1")))


def read(source: Source, options: ImportOptions) -> Sketch:
    root = parse(source)
    if root.tag != "graphml" or len(root.all("graph")) != 1:
        raise FormatError("expected a <graphml> document with exactly one <graph>")
    [graph] = root.all("graph")
    for element in graph.children:
        if element.tag == "hyperedge":
            raise refusal(element.line, "a <hyperedge> is no link; write it as edges")
        if element.all("graph"):
            raise refusal(element.line, "a <graph> is nested here; ungroup its nodes")
        if element.tag not in ("node", "edge", "data", "desc"):
            raise refusal(element.line, f"a <graph> holds <node> and <edge>, not {quoted(element.tag)}")
    direction = graph.attributes.get("edgedefault", "undirected").strip().lower()
    if direction not in ("directed", "undirected"):
        raise refusal(graph.line, f"edgedefault is {quoted(direction)}; write directed or undirected")

    keys = _Keys(root)
    vertices = [Vertex(_required(node, "id"), keys.of(node), node.line) for node in graph.all("node")]
    edges = [
        Edge(
            _required(edge, "source"),
            _required(edge, "target"),
            truth(edge.attributes.get("directed", direction == "directed"), "directed", edge.line),
            keys.of(edge),
            edge.line,
            edge.attributes.get("id"),
        )
        for edge in graph.all("edge")
    ]
    sketch = to_sketch(vertices, edges, keys.of(graph))
    passed = [child for element in (*graph.all("node"), *graph.all("edge")) for child in element.children]
    sketch.unused.add("element", (f"<{child.tag}>" for child in passed if child.tag != "data"))
    outside = (child for child in (*root.children, *graph.all("desc")) if child.tag not in ("key", "graph"))
    sketch.unused.add("element", (f"<{child.tag}>" for child in outside))
    return sketch


def _required(element: Element, name: str) -> str:
    if not (value := element.attributes.get(name)):
        raise refusal(element.line, f"this <{element.tag}> has no {name}")
    return value


class _Keys:
    """The attributes that a document declares."""

    def __init__(self, root: Element) -> None:
        self._names: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.all("key"):
            key_id = _required(key, "id")
            name = key.attributes.get("attr.name", key.attributes.get("yfiles.type", key_id)).strip()
            for tag, defaults in self._defaults.items():
                if key.attributes.get("for", "all") in (tag, "all"):
                    if self._names.setdefault((tag, key_id), name) != name:
                        raise refusal(key.line, f"two keys have the id {quoted(key_id)}")
                    defaults.update((name, default.text) for default in key.all("default"))
                    if len(defaults) > _MOST_DEFAULTS:
                        raise refusal(key.line, f"more than {_MOST_DEFAULTS} keys have a <default>")

    def of(self, element: Element) -> Attributes:
        """An XML attribute, such as `sourceport`, counts as one too."""
        values: Attributes = {}
        for data in element.all("data"):
            key_id = _required(data, "key")
            if (name := self._names.get((element.tag, key_id))) is None:
                raise refusal(data.line, f"no <key> declares {quoted(key_id)} for a <{element.tag}>")
            value = _content(data)
            if values.setdefault(name, value) != value and name.lower() not in ("label", "id"):
                raise refusal(data.line, f"this <{element.tag}> has two values for {quoted(name)}; keep one")
        own = {name: value for name, value in element.attributes.items() if name not in _STRUCTURE}
        return self._defaults[element.tag] | own | values


def _content(data: Element) -> object:
    """Its text, or else the tags of what it holds, such as a drawing of yEd's."""
    return data.text if data.text.strip() or not data.children else {child.tag: "" for child in data.children}


def write(topology: Topology) -> bytes:
    """A directed graph with every attribute under its name on the wire. A list is JSON in a string."""
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = ElementTree.Element("graph", edgedefault="directed")
    declared = set()

    def describe(element: ElementTree.Element, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            if value is None:
                continue
            key = f"{element.tag}_{name}"
            if key not in declared:
                declared.add(key)
                kind = _TYPES.get(type(value), "string")
                about = {"for": element.tag, "attr.name": _ZOO_NAMES.get(name, name), "attr.type": kind}
                ElementTree.SubElement(root, "key", {"id": key} | about)
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, list | bool) else str(value)
            ElementTree.SubElement(element, "data", key=key).text = text

    # Validation turns a default such as `rate_cost=1` into the float that its key must declare.
    network = Topology.model_validate(topology.model_dump()).model_dump()
    nodes, links = network.pop("nodes"), network.pop("links")
    describe(graph, OURS | network)
    for node in nodes:
        name = node.pop("id")
        describe(ElementTree.SubElement(graph, "node", id=name), {"label": name} | node)
    for link in links:
        ends = {name: link.pop(name) for name in ("id", "source", "target")}
        describe(ElementTree.SubElement(graph, "edge", ends), link)
    root.append(graph)
    ElementTree.indent(root)
    document = ElementTree.tostring(root, encoding="unicode")
    if re.search("[\ufffe\uffff]", document):
        raise FormatError("a name holds U+FFFE or U+FFFF, which XML cannot carry; export JSON")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{document}\n'.encode()

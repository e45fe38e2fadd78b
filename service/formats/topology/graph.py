"""What GraphML, GML and node-link JSON have in common: nodes and edges with named attributes.

The names are our own, the usual ones, and the Internet Topology Zoo's (Knight, Nguyen, Falkner, Bowden,
Roughan, 2011).
"""

import re
from typing import NamedTuple

from pydantic import BaseModel

from api_schemas import Link, Node, Topology
from service.formats.errors import FormatError
from service.formats.topology.attributes import Attributes, Doubts, Found
from service.formats.topology.messages import Line, counted, quoted, refusal
from service.formats.topology.quantities import capacity_bps, delay_ms
from service.formats.topology.sketch import Sketch, SketchLink, SketchNode
from service.formats.topology.vocabulary import (
    CIRCUITS,
    PORTS,
    SRLGS,
    WAY_SWITCHES,
    is_one_way,
    squashed,
    worst,
)

OURS = {"generator": "pathbound"}
"""Marks a graph whose ids are meant for people, so that no label replaces them."""


def _fields(model: type[BaseModel], *apart: str) -> dict[str, str]:
    return {squashed(field): field for field in model.model_fields if field not in apart}


_NODE_FIELDS = _fields(Node, "id", "name", "lat", "lon", "status")
_LINK_FIELDS = _fields(Link, "id", "source", "target", "capacity_bps", "delay_ms", "status") | {
    name: field
    for field, names in {"srlgs": SRLGS, "circuit": CIRCUITS, **PORTS}.items()
    for name in sorted(names)
}
_NETWORK_FIELDS = _fields(Topology, "nodes", "links")
_DIRECTIONS = ("direction", *sorted(WAY_SWITCHES))


class Vertex(NamedTuple):
    key: str
    attributes: Attributes
    line: Line = None


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes
    line: Line = None
    id: str | None = None


def to_sketch(vertices: list[Vertex], edges: list[Edge], attributes: Attributes) -> Sketch:
    """The attributes are without those that gave a key, an end or an id."""
    about = Found(attributes)
    if ours := OURS.items() <= about.items():
        del about["generator"]
    elif not vertices:
        raise FormatError("the graph has no nodes")
    sketch = Sketch(attributes=about.fields(_NETWORK_FIELDS))
    node_doubts, edge_doubts = Doubts("node"), Doubts("edge")
    _add_nodes(sketch, vertices, ours, node_doubts)
    _add_links(sketch, edges, ours, edge_doubts)
    sketch.hints = edge_doubts.warnings() + node_doubts.warnings()
    sketch.unused.add("network attribute", about.unread())
    return sketch


def describe_edge(link: SketchLink, found: Found, doubts: Doubts) -> None:
    """Add what the attributes say under their usual names to what is known of the link."""
    if link.capacity_bps is None:
        link.capacity_bps = capacity_bps(found, doubts)
    if link.delay_ms is None:
        link.delay_ms = delay_ms(found, doubts)
    statuses = [fields["status"] for fields in (link.attributes, found.status(doubts)) if "status" in fields]
    link.attributes = found.fields(_LINK_FIELDS) | link.attributes | {"status": worst(statuses)}


def truth(value: object, what: str, line: int | None = None) -> bool:
    if (text := str(value).strip().lower()) not in ("true", "false", "1", "0"):
        raise refusal(line, f"{what} is {quoted(value)}, which is neither true (1) nor false (0)")
    return text in ("true", "1")


def _add_nodes(sketch: Sketch, vertices: list[Vertex], ours: bool, doubts: Doubts) -> None:
    junctions = 0
    for vertex in vertices:
        found = Found(vertex.attributes)
        node = SketchNode(vertex.key, line=vertex.line)
        try:
            node.attributes = found.fields(_NODE_FIELDS) | found.status(doubts)
            node.lat = _coordinate(found, ("latitude", "lat"), 90)
            node.lon = _coordinate(found, ("longitude", "lon", "lng", "long"), 180)
        except FormatError as error:
            raise refusal(vertex.line, f"node {quoted(vertex.key)}: {error}") from None
        # Where lines meet on the map that the Zoo traced. It labels these "None".
        junctions += (is_junction := found.pop("hyperedge", None) in (1, "1"))
        if str(found.get("id")) == vertex.key:
            del found["id"]
        key = "label" if "label" in found else "name"
        label = found.pop(key) if isinstance(found.get(key), str | int) else None
        if ours:
            found.pop("name", None)
            node.attributes["name"] = vertex.attributes.get("name")
        elif label is not None and not (label == "None" and is_junction):
            node.label = " ".join(str(label).split())
        sketch.nodes.append(node)
        sketch.unused.add("node attribute", found.unread())
    if junctions:
        sketch.warnings.append(f"kept {counted(junctions, 'hyperedge junction')} among the nodes")


def _coordinate(found: Found, names: tuple[str, ...], most: float) -> float | None:
    return next((found.number(name, -most, most) for name in found.among(names)), None)


def _add_links(sketch: Sketch, edges: list[Edge], ours: bool, doubts: Doubts) -> None:
    # networkx writes the number of an edge among its parallels as the id, and as `key`.
    named = len({edge.id for edge in edges if edge.id}) == sum(bool(edge.id) for edge in edges)
    one_way = {(edge.source, edge.target) for edge in edges if edge.directed}
    planned = 0
    for edge in edges:
        found = Found(edge.attributes)
        found.pop("key", None)
        link = SketchLink(edge.source, edge.target, edge.directed, edge.id if named else None, line=edge.line)
        is_planned = bool(re.search("(?i)future|plann|construction", str(found.get("linkstatus"))))
        if is_planned:
            del found["linkstatus"]
        try:
            describe_edge(link, found, doubts)
        except FormatError as error:
            ends = f"from {quoted(edge.source)} to {quoted(edge.target)}"
            raise refusal(edge.line, f"the edge {ends}: {error}") from None
        if ours:  # whose spaces are meant
            link.attributes |= {name: edge.attributes.get(name) for name in ("circuit", *PORTS)}
        if is_planned:
            planned += 1
            link.attributes["tags"] = [*link.attributes.get("tags", []), "planned"]
        if (directed := _direction(found, doubts)) is not None:
            # A way back that the file lists is not added a second time.
            link.directed = directed or (edge.directed and (edge.target, edge.source) in one_way)
        sketch.links.append(link)
        sketch.unused.add("link attribute", found.unread(), renamable=True)
    if planned:
        sketch.warnings.append(f"{counted(planned, 'edge')} not yet built: kept, with the tag 'planned'")


def _direction(found: Found, doubts: Doubts) -> bool | None:
    for name in found.among(_DIRECTIONS):
        if (directed := is_one_way(name, value := found.pop(name))) is not None:
            return directed
        advice = "one-way or both" if name == "direction" else "true or false"
        doubts.add(f"{quoted(found.spelling[name])} in no known word: ignored; write {advice}", value)
    return None

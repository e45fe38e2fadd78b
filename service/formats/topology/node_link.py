"""The node-link JSON of networkx, with its edges under `links` or `edges`."""

from typing import Any

from service.formats.errors import FormatError
from service.formats.topology.attributes import Attributes
from service.formats.topology.graph import Edge, Vertex, to_sketch, truth
from service.formats.topology.messages import quoted
from service.formats.topology.sketch import ImportOptions, Sketch
from service.formats.topology.source import Source

_STRUCTURE = {"nodes", "links", "edges", "graph", "directed", "multigraph", "id", "source", "target"}


def recognises(source: Source) -> bool:
    """Our own JSON has `nodes` and `links` too, but none of these keys."""
    if not isinstance(source.json, dict):
        return False
    keys = {key.lower() for key in source.json}
    return "nodes" in keys and not keys.isdisjoint(("directed", "multigraph", "graph", "edges"))


def read(source: Source, options: ImportOptions) -> Sketch:
    return from_document(source.json)


def from_document(document: object) -> Sketch:
    top = _object(document, "node-link JSON")
    if ("links" in top) == ("edges" in top):
        raise FormatError('node-link JSON has its edges under either "links" or "edges"')
    directed = truth(top.get("directed", False), '"directed"')
    nodes = _objects(top, "nodes")
    # D3 gives nodes no ids, and counts them.
    counted = not any("id" in node for node in nodes.values())
    vertices = [
        Vertex(str(index) if counted else _key(node, "id", where), _without(node, "id"), where)
        for index, (where, node) in enumerate(nodes.items())
    ]
    edges = []
    for where, edge in _objects(top, "links" if "links" in top else "edges").items():
        if "ecmp_fwd" in edge and "dist" in edge:  # topohub's, whose lengths are kilometres
            edge["dist_km"] = edge.pop("dist")
        name = None if edge.get("id") is None else _key(edge, "id", where)
        source, target = _key(edge, "source", where), _key(edge, "target", where)
        edges.append(Edge(source, target, directed, _without(edge, "id", "source", "target"), where, name))
    about = _without(top, "nodes", "links", "edges", "directed", "multigraph")
    if isinstance(about.get("graph"), dict):
        about |= about.pop("graph")
    sketch = to_sketch(vertices, edges, about)
    if "directed" not in top:
        sketch.warnings.append('the file does not say "directed", so each edge became two links')
    return sketch


def _object(value: object, where: str) -> Attributes:
    if not isinstance(value, dict):
        raise FormatError(f"{where} must be a JSON object")
    # Where two names differ in case alone, the one in lower case counts.
    return {
        key if (key := name.strip().lower()) in _STRUCTURE and key not in value else name: item
        for name, item in value.items()
    }


def _without(item: Attributes, *names: str) -> Attributes:
    return {name: value for name, value in item.items() if name not in names}


def _objects(top: Attributes, name: str) -> dict[str, Attributes]:
    """By their place in the document."""
    if not isinstance(items := top.get(name), list):
        raise FormatError(f'"{name}" must be a list')
    return {f"{name}[{index}]": _object(item, f"{name}[{index}]") for index, item in enumerate(items)}


def _key(item: Attributes, name: str, where: str) -> str:
    """A list is one of networkx's tuples, such as a point of a grid."""
    if name not in item:
        raise FormatError(f'{where} has no "{name}"')
    parts: list[Any] = item[name] if isinstance(item[name], list) else [item[name]]
    if any(type(part) not in (str, int, float) for part in parts):
        raise FormatError(f"{where}.{name} is {quoted(item[name])}; write a text or a number")
    return ",".join(str(int(part) if type(part) is float and part.is_integer() else part) for part in parts)

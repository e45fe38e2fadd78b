"""Pathbound's own topology, the body of `PUT /v1/networks/{network}`, in JSON or YAML.

As in any other file, a link may leave out its id, its capacity and its delay.
"""

import re
from typing import Any

from pydantic import ValidationError

from api_schemas import Node, Topology
from service.formats.errors import FormatError
from service.formats.strict_json import parse_json, read_json
from service.formats.topology.members import Members
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.formats.validation import describe

_YAML = re.compile(r"""^( *)["']?(?:nodes|links)["']? *:[ \t]*(?:[\[#&*!]|\r|$)""", re.MULTILINE)
_FIRST_KEY = re.compile(r"""^( *)["'\w]""", re.MULTILINE)
_TEXT_KEYS = frozenset(
    {"id", "name", "source", "target", "srlgs", "tags", "circuit", "source_port", "target_port"}
)


def recognises(source: Source) -> bool:
    if source.json is None:
        first = _FIRST_KEY.search(source.text)
        return first is not None and any(key[1] == first[1] for key in _YAML.finditer(source.text))
    if not isinstance(source.json, dict):
        return False
    return any(
        isinstance(items := source.json.get(key), list)
        and all(isinstance(item, dict) and name in Members(item) for item in items[:1])
        for key, name in (("nodes", "id"), ("links", "source"))
    )


def read(source: Source, options: ImportOptions) -> Sketch:
    document = _document(source, options)
    if not isinstance(document, dict) or not all(
        isinstance(document.get(key), list) for key in ("nodes", "links")
    ):
        raise FormatError('a topology is a JSON object, or a YAML mapping, with lists "nodes" and "links"')
    return Sketch(
        nodes=[_node(entry, f"nodes[{at}]") for at, entry in enumerate(document["nodes"])],
        links=[_link(entry, f"links[{at}]") for at, entry in enumerate(document["links"])],
        attributes=_without(document, "nodes", "links"),
    )


def read_exactly(content: bytes) -> Topology:
    """JSON that `PUT` would take as it is: nothing is filled in or dropped, and no code page is assumed."""
    document = read_json(content)
    if not isinstance(document, dict):
        raise FormatError('a topology is a JSON object with "nodes" and "links"')
    try:
        return Topology.model_validate(document)
    except ValidationError as error:
        raise FormatError(describe(error)) from None


def write(topology: Topology) -> bytes:
    return (topology.model_dump_json(indent=2, exclude_none=True) + "\n").encode()


def losses(topology: Topology) -> list[str]:
    """This format carries everything."""
    return []


def _document(source: Source, options: ImportOptions) -> Any:
    if options.format != "yaml" and source.json is not None:
        return source.json
    if options.format == "json":
        return parse_json(source.text)
    from service.formats.strict_yaml import parse_yaml

    return parse_yaml(source.text, _TEXT_KEYS)


def _node(entry: Any, path: str) -> SketchNode:
    key = Members(entry, path).required("id")
    try:
        node = Node.model_validate(entry | {"id": key})
    except ValidationError as error:
        raise FormatError("\n".join(f"{path}.{line}" for line in describe(error).split("\n"))) from None
    return SketchNode(
        key, lat=node.lat, lon=node.lon, attributes=_without(entry, "id", "lat", "lon"), line=path
    )


def _link(entry: Any, path: str) -> SketchLink:
    members = Members(entry, path)
    return SketchLink(
        members.required("source"),
        members.required("target"),
        id=members.text("id"),
        capacity_bps=entry.get("capacity_bps"),
        delay_ms=entry.get("delay_ms"),
        attributes=_without(entry, "id", "source", "target", "capacity_bps", "delay_ms"),
        line=path,
    )


def _without(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in keys}

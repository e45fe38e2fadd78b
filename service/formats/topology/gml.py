"""GML, the Graph Modelling Language. Parallel edges need no `multigraph 1`, which the Zoo never writes."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from service.formats import shape
from service.formats.errors import FormatError
from service.formats.topology.attributes import Attributes
from service.formats.topology.graph import Edge, Vertex, to_sketch, truth
from service.formats.topology.messages import quoted, refusal
from service.formats.topology.sketch import ImportOptions, Sketch
from service.formats.topology.source import Source

_START = re.compile(r'(?:\s|#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[\d.]++))*+graph\s*\[', re.IGNORECASE)
_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ENTITY = re.compile(r"&#?\w{1,32};")
_DEEPEST = 100


@dataclass(slots=True)
class _Block:
    """What stands between `[` and `]`, by key in lower case."""

    line: int
    values: dict[str, list[str]] = field(default_factory=dict)
    blocks: dict[str, list["_Block"]] = field(default_factory=dict)
    spelling: dict[str, str] = field(default_factory=dict)

    def attributes(self, *apart: str) -> Attributes:
        """Without the keys `apart`. A key that is repeated makes a list, and so does any block."""
        found: Attributes = {
            key: [block.attributes() for block in blocks]
            for key, blocks in self.blocks.items()
            if key not in apart
        }
        found |= {key: values[0] if len(values) == 1 else values for key, values in self.values.items()}
        return {self.spelling[key]: value for key, value in found.items() if key not in apart}

    def one(self, key: str, what: str) -> str:
        if len(values := self.values.get(key, [])) != 1 or not values[0].strip():
            raise refusal(self.line, f"this {what} needs exactly one {key}")
        return values[0].strip()


def recognises(source: Source) -> bool:
    return bool(_START.match(source.text.replace("\r", "\n")))


def read(source: Source, options: ImportOptions) -> Sketch:
    top = _parse(re.sub(r"\r\n?", "\n", source.text))
    if len(graphs := top.blocks.get("graph", [])) != 1:
        raise FormatError("expected GML with exactly one graph [ … ]")
    [graph] = graphs
    nodes, edges = graph.blocks.get("node", []), graph.blocks.get("edge", [])
    directed = "directed" in graph.values and truth(graph.one("directed", "graph"), "directed", graph.line)
    return to_sketch(
        [Vertex(node.one("id", "node"), node.attributes("id"), node.line) for node in nodes],
        [
            Edge(
                edge.one("source", "edge"),
                edge.one("target", "edge"),
                directed,
                edge.attributes("source", "target"),
                edge.line,
            )
            for edge in edges
        ],
        top.attributes("graph") | graph.attributes("node", "edge", "directed", "multigraph"),
    )


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if match[0] == '"':
            raise refusal(line, "this quotation mark is never closed")
        if not match[0].startswith("#"):
            yield match[0], line


def _parse(text: str) -> _Block:
    opened = [_Block(1)]
    tokens = _tokens(text)
    containers, listed = shape.brackets(text), text.count(",") + text.count(";")
    for values, (key, line) in enumerate(tokens, listed):
        shape.check_counts(containers, values)
        if key == "]" and len(opened) > 1:
            opened.pop()
            continue
        if not _KEY.fullmatch(key):
            raise refusal(line, f"expected a GML key, not {quoted(key)}; text needs quotation marks")
        opened[-1].spelling.setdefault(key.lower(), key)
        value, _ = next(tokens, ("]", line))
        if value == "]":
            raise refusal(line, f"{quoted(key)} has no value")
        if value == "[":
            if len(opened) > _DEEPEST:
                raise refusal(line, "the GML is nested too deeply")
            if (
                key.lower() in ("node", "edge")
                and opened[-1] is not opened[0].blocks.get("graph", [None])[-1]
            ):
                raise refusal(line, "nodes and edges belong directly in the graph; check the brackets")
            opened[-1].blocks.setdefault(key.lower(), []).append(block := _Block(line))
            opened.append(block)
        # networkx opens a list of one item with this.
        elif value != '"_networkx_list_start"':
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            opened[-1].values.setdefault(key.lower(), []).append(value)
    if len(opened) > 1:
        raise refusal(opened[-1].line, "this [ is never closed; the file may be cut short")
    return opened[0]

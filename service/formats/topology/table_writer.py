"""A topology as a spreadsheet: a row for each direction of a link, and one for each node without links."""

import csv
import io

from api_schemas import Link, Node, Topology
from service.formats.topology.losses import left_out
from service.formats.topology.table_cells import classes_to_cell, list_to_cell, name_to_cell, to_cell

NODE_ONLY = "node"
"""In the `direction` column, marks a row that has a source and no link."""

_FIRST = ("id", "source", "target", "direction", "capacity_bps", "delay_ms")
_OF_NODES = {
    "name": "name",
    "lat": "lat",
    "lon": "lon",
    "delay_ms": "node_delay_ms",
    "status": "node_status",
    **{field: field for field in ("router_id", "sid", "max_sid_depth")},
}


def write(topology: Topology) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel takes it for a code page."""
    nodes = {node.id: node for node in topology.nodes}
    linked = {end for link in topology.links for end in (link.source, link.target)}
    rows = [
        {field: _cell(value) for field, value in link if field != "classes"}
        | {field: name_to_cell(getattr(link, field)) for field in ("circuit", "source_port", "target_port")}
        | {"direction": "one-way", "classes": classes_to_cell(link.classes)}
        | _end("source", nodes[link.source])
        | _end("target", nodes[link.target])
        for link in topology.links
    ]
    rows += [
        {"direction": NODE_ONLY} | _end("source", node) for node in topology.nodes if node.id not in linked
    ]
    ends = (f"{end}_{heading}" for end in ("source", "target") for heading in _OF_NODES.values())
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys((*_FIRST, *Link.model_fields, *ends))))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode("utf-8-sig")


def losses(topology: Topology) -> list[str]:
    """What of this topology would not read back, besides the order of its nodes."""
    return [
        *left_out("the network", [topology], but=("nodes", "links")),
        *left_out("nodes", topology.nodes, but=("id", *_OF_NODES)),
    ]


def _end(end: str, node: Node) -> dict[str, object]:
    cells = {f"{end}_{heading}": _cell(getattr(node, field)) for field, heading in _OF_NODES.items()}
    return {end: _cell(node.id)} | cells


def _cell(value: object) -> object:
    if isinstance(value, list):
        return list_to_cell(value)
    return to_cell(value) if isinstance(value, str) else value

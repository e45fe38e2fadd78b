"""What a topology file says, before anything that it leaves out is filled in."""

from dataclasses import dataclass, field
from typing import Any, Literal

from api_schemas.topology import Scheduler
from service.formats.tabular.options import DecimalMark
from service.formats.topology.messages import Line
from service.formats.topology.unused import Unused

Format = Literal[
    "graphml",
    "gml",
    "node-link",
    "ietf",
    "frr",
    "onos",
    "ryu",
    "kytos",
    "sndlib",
    "containerlab",
    "csv",
    "xlsx",
    "json",
    "yaml",
]
ExportFormat = Literal["json", "graphml", "csv", "ietf"]
Direction = Literal["one-way", "both"]
CapacityRule = Literal["betweenness"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportOptions:
    """What a user can add to a file. Refusals name these fields, so offer them under the same names."""

    format: Format | Literal["auto"] = "auto"
    default_capacity_bps: int | None = None
    capacity_rule: CapacityRule | None = None
    """In place of `default_capacity_bps`, for the links whose capacity the file does not give."""
    default_delay_ms: float | None = None
    default_scheduler: Scheduler = "wfq"
    encoding: str | None = None
    decimal: DecimalMark | None = None
    unit: str | None = None
    """Of the capacities in an SNDlib file that names none, such as `Mbit/s`."""
    sheet: str | None = None
    """Of a workbook in which several list links."""
    direction: Direction | None = None
    """What a spreadsheet's row stands for. Unset, it is both, unless the file lists some link both ways."""
    network_id: str | None = None
    """The network to read, of an RFC 8345 file with several."""


@dataclass(slots=True)
class SketchNode:
    key: str
    """What the file's links call it. It is the node's id unless there is a label."""
    label: str | None = None
    """Becomes the name, and the id too. For a name that is no id, use `attributes["name"]`."""
    lat: float | None = None
    lon: float | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    """Other fields of the wire's `Node`."""
    line: Line = None


@dataclass(slots=True)
class SketchLink:
    source: str
    target: str
    """Both ends are keys of the sketch's nodes."""
    directed: bool = True
    id: str | None = None
    """Unset, it is `source-target`, numbered among parallel links. An edge's way back is `id-reverse`."""
    capacity_bps: int | None = None
    delay_ms: float | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    """Other fields of the wire's `Link`. An edge, and links that share both ports, get a circuit unasked."""
    line: Line = None


@dataclass(slots=True)
class Sketch:
    nodes: list[SketchNode] = field(default_factory=list)
    links: list[SketchLink] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    """Other fields of the wire's `Topology`."""
    hints: list[str] = field(default_factory=list)
    """Warnings that may explain a missing value, so that a refusal gives them too."""
    unused: Unused = field(default_factory=Unused)
    """Every reader adds the names that it passed over. `Members.unread` finds those of a JSON object."""

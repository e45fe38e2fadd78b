"""A file as the blocking experiment reads it. It promises nothing, so it may assume a delay."""

from dataclasses import replace
from statistics import fmean

from api_schemas import Topology
from service.formats.errors import FormatError
from service.formats.topology import read_sketch
from service.formats.topology.circuits import way_back
from service.formats.topology.complete import complete
from service.formats.topology.geography import delay_between
from service.formats.topology.messages import counted
from service.formats.topology.sketch import ImportOptions, Sketch

_DELAY_MS_WITHOUT_A_MAP = 1.0


def read_as_papers(content: bytes, capacity_bps: int | None) -> tuple[Topology, list[str]]:
    """Links with no capacity get `capacity_bps`, and links with no delay the mean of the others."""
    sketch, found = read_sketch(content, ImportOptions())
    if found in ("graphml", "gml"):
        _number(sketch)
    nodes = {node.key: node for node in sketch.nodes}
    links = [link for link in sketch.links if link.source != link.target]
    if capacity_bps is None and (lacking := sum(link.capacity_bps is None for link in links)):
        raise FormatError(f"no capacity to keep for {counted(lacking, 'link')}")
    delays = [
        delay_between(nodes[link.source], nodes[link.target]) if link.delay_ms is None else link.delay_ms
        for link in links
        if link.source in nodes and link.target in nodes
    ]
    known = [delay for delay in delays if delay is not None]
    usual = fmean(known) if known else _DELAY_MS_WITHOUT_A_MAP
    topology, _ = complete(sketch, ImportOptions(default_capacity_bps=capacity_bps, default_delay_ms=usual))
    warnings = [*sketch.hints, *sketch.unused.suspects()] if capacity_bps is None else []
    if len(known) < len(delays):
        unplaced = f"{sum(node.lat is None for node in sketch.nodes)} of {len(nodes)} nodes"
        warnings.append(f"{unplaced} have no coordinates, so their links' delays are assumed")
    return topology, warnings


def _number(sketch: Sketch) -> None:
    """Name nodes and links by their numbers in the file, so that no label changes a seed's requests."""
    for node in sketch.nodes:
        node.attributes.setdefault("name", node.label)
        node.label = None
    edges, sketch.links = sketch.links, []
    for number, edge in enumerate(edges):
        link = replace(edge, directed=True, id=edge.id or f"e{number}")
        sketch.links.append(link)
        if not edge.directed:
            link.attributes = {"circuit": link.id} | link.attributes
            sketch.links.append(replace(way_back(link), id=f"{link.id}r"))

"""From a sketch to a topology. Guarantees rest on these numbers, so none is assumed unasked."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from api_schemas import Link, Node, Topology
from api_schemas.lengths import MAX_LINKS, MAX_NODES
from service.formats.errors import FormatError
from service.formats.topology.circuits import Pair, name_circuits, way_back
from service.formats.topology.geography import delay_between
from service.formats.topology.messages import Line, counted, examples, quoted, refusal
from service.formats.topology.mistakes import likely_mistakes
from service.formats.topology.names import link_ids, node_ids
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.units import format_duration, format_rate
from service.formats.validation import describe

Model = TypeVar("Model", bound=BaseModel)

_MOST_BETWEENNESS_WORK = 20_000_000
"""Nodes times links."""


def complete(sketch: Sketch, options: ImportOptions) -> tuple[Topology, list[str]]:
    """The topology and the warnings. Counts are of directed links, and the sketch stays as it is."""
    if options.capacity_rule and options.default_capacity_bps is not None:
        raise FormatError("set default_capacity_bps or capacity_rule, not both")
    if len(sketch.nodes) > MAX_NODES or sum(2 - link.directed for link in sketch.links) > MAX_LINKS:
        raise FormatError(f"a network may have at most {MAX_NODES:,} nodes and {MAX_LINKS:,} links")
    suspects, others = [*sketch.hints, *sketch.unused.suspects()], sketch.unused.others()
    warnings = [*suspects, *sketch.warnings]
    nodes = _nodes(sketch.nodes, warnings)
    links = _directed_links(sketch, nodes, warnings)
    _refuse_gaps(links, options, [*suspects, *others])
    _fill_delays(links, options, warnings)
    _fill_capacities(links, options, warnings)
    fields = {"nodes": list(nodes.values()), "links": [_link(link, options) for link in links]}
    topology = _valid(Topology, sketch.attributes | fields, "the network", None)
    return topology, [*warnings, *likely_mistakes(topology), *others]


def _nodes(sketched: Sequence[SketchNode], warnings: list[str]) -> dict[str, Node]:
    """By key."""
    nodes: dict[str, Node] = {}
    renamed = []
    for node, name in zip(sketched, node_ids(sketched), strict=True):
        if node.key in nodes:
            raise refusal(node.line, f"two nodes have the id {quoted(node.key)}")
        fields = {"id": name, "name": node.label or None, "lat": node.lat, "lon": node.lon}
        nodes[node.key] = _valid(Node, fields | node.attributes, f"node {quoted(node.key)}", node.line)
        if node.label and name != node.label:
            renamed.append(name)
    if renamed:
        warnings.append(
            f"{counted(len(renamed), 'node')} with a shared label got a number in the id: {examples(renamed)}"
        )
    return nodes


def _directed_links(sketch: Sketch, nodes: dict[str, Node], warnings: list[str]) -> list[SketchLink]:
    """Copies, with ids, node ids for ends, circuits, and any missing delay that coordinates give."""
    places = {node.key: node for node in sketch.nodes}
    links, proposed, loops, given = [], [], [], set()
    measured = []
    cables: list[Pair] = []
    for edge in sketch.links:
        for end in (edge.source, edge.target):
            if end not in nodes:
                raise refusal(edge.line, f"a link ends at {quoted(end)}, which is no node's id")
        source, target = nodes[edge.source].id, nodes[edge.target].id
        if source == target:
            loops.append(source)
            continue
        if edge.id and edge.id in given:
            raise refusal(edge.line, f"two links have the id {quoted(edge.id)}")
        given.add(edge.id)
        both = [replace(edge, source=source, target=target)]
        proposed.append(f"{source}-{target}")
        if not edge.directed:
            both.append(way_back(both[0]))
            cables.append((both[0], both[1]))
            proposed.append(f"{edge.id}-reverse" if edge.id else f"{target}-{source}")
        if (
            edge.delay_ms is None
            and (ms := delay_between(places[edge.source], places[edge.target])) is not None
        ):
            for link in both:
                link.delay_ms = ms
            measured += both
        links += both
    for link, name in zip(links, link_ids([link.id for link in links], proposed), strict=True):
        link.id = name
    name_circuits(links, cables)
    if loops:
        warnings.append(f"dropped {counted(len(loops), 'self-loop')}, at {examples(loops)}")
    if measured:
        warnings.append(
            f"{counted(len(measured), 'link')} got the delay of the great circle at 200 km/ms;"
            " real fibre is longer"
        )
    if instant := [link for link in measured if link.delay_ms == 0]:
        warnings.append(f"{_some(instant, links)} got a delay of 0, with both ends at the same coordinates")
    return links


def _some(some: Sequence[SketchLink], links: Sequence[SketchLink]) -> str:
    return f"{len(some)} of {counted(len(links), 'link')} ({examples(str(link.id) for link in some)})"


def _refuse_gaps(links: Sequence[SketchLink], options: ImportOptions, hints: list[str]) -> None:
    gaps = []
    lacking = [link for link in links if link.capacity_bps is None]
    if lacking and options.default_capacity_bps is None and not options.capacity_rule:
        gaps.append(
            f"no capacity for {_some(lacking, links)}: set default_capacity_bps, or capacity_rule=betweenness"
        )
    lacking = [link for link in links if link.delay_ms is None]
    if lacking and options.default_delay_ms is None:
        gaps.append(
            f"no delay, and no coordinates to give one, for {_some(lacking, links)}: set default_delay_ms"
        )
    if gaps:
        raise FormatError("\n".join([*gaps, *hints]))


def _fill_delays(links: Sequence[SketchLink], options: ImportOptions, warnings: list[str]) -> None:
    lacking = [link for link in links if link.delay_ms is None]
    if lacking and (ms := options.default_delay_ms) is not None:
        for link in lacking:
            link.delay_ms = ms
        warnings.append(f"{_some(lacking, links)} got the default delay of {format_duration(ms)}")


def _fill_capacities(links: Sequence[SketchLink], options: ImportOptions, warnings: list[str]) -> None:
    if not (lacking := [link for link in links if link.capacity_bps is None]):
        return
    if (bps := options.default_capacity_bps) is not None:
        for link in lacking:
            link.capacity_bps = bps
        warnings.append(f"{_some(lacking, links)} got the default capacity of {format_rate(bps)}")
        return
    from service.simulation.network import betweenness_capacities

    pairs = [(link.source, link.target) for link in links]
    if len({end for pair in pairs for end in pair}) * len(pairs) > _MOST_BETWEENNESS_WORK:
        raise FormatError("the network is too large for capacity_rule; set default_capacity_bps")
    capacities = betweenness_capacities(pairs)
    for link in lacking:
        link.capacity_bps = capacities[link.source, link.target]
    warnings.append(f"{_some(lacking, links)} got a capacity of 1, 10 or 40 Gbit/s by edge betweenness")


def _link(link: SketchLink, options: ImportOptions) -> Link:
    fields = {name: getattr(link, name) for name in ("id", "source", "target", "capacity_bps", "delay_ms")}
    fields["scheduler"] = options.default_scheduler
    return _valid(Link, fields | link.attributes, f"link {quoted(link.id)}", link.line)


def _valid(model: type[Model], fields: dict[str, Any], what: str, line: Line) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal(line, f"{what}: {describe(error)}") from None

"""Bring a network in step with a source that knows only part of it, and only what is there right now.

Unlike a replacement, a merge removes nothing. What the source does not state stays as it is, and a link
that it no longer lists goes down.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import api_schemas as wire
from service.formats.topology.complete import complete
from service.formats.topology.geography import delay_between
from service.formats.topology.messages import counted, examples
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink
from service.formats.wire import LINK, NODE, parse_topology, to_ms
from service.model import ports
from service.model.network import Link, Topology
from service.model.topology_edits import Editor, Patch, replacement

_NAMED_HERE = ("circuit", "source_port", "target_port")
"""A source fills these in, and does not rename them: the network may know an interface's real name."""


def merged(old: Topology, sketch: Sketch, options: ImportOptions) -> tuple[Topology, list[str]]:
    """The topology and the warnings. Raises `FormatError`."""
    stated, warnings = complete(_without_gaps(old, _under_known_ids(old, sketch), options), options)
    if not old.nodes:
        return replacement(old, parse_topology(stated), keep_overrides=True), warnings
    editor = Editor(old)
    for node in stated.nodes:
        if node.id in old.node_index:
            values = [(name, value) for name, value in node if name in node.model_fields_set]
            known = NODE.values_to_model(each for each in values if each[1] is not None)
            editor.patch_node(node.id, Patch(known, learned=True))
        else:
            editor.add_node(NODE.to_model(node))
    names_schedulers = any("scheduler" in link.attributes for link in sketch.links)
    for link in stated.links:
        if link.id in old.link_index:
            editor.patch_link(link.id, Patch(_stated(old, link, names_schedulers), learned=True))
        else:
            editor.add_link(LINK.to_model(link))
    for name in _vanished(old, stated):
        editor.patch_link(name, Patch({"status": "down"}, learned=True))
    return editor.topology(), warnings


def _under_known_ids(old: Topology, sketch: Sketch) -> Sketch:
    """A router is known by its router id and a link by its addresses, whatever the source calls them."""
    routers = {node.router_id: node.id for node in old.nodes if node.router_id}
    cables = {(link.local_address, link.remote_address): link.id for link in old.links if link.local_address}
    ids = {node.key: routers.get(str(node.attributes.get("router_id"))) for node in sketch.nodes}

    def renamed(link: SketchLink) -> SketchLink:
        addresses = str(link.attributes.get("local_address")), str(link.attributes.get("remote_address"))
        source, target = (ids.get(end) or end for end in (link.source, link.target))
        return replace(link, source=source, target=target, id=cables.get(addresses, link.id))

    nodes = [replace(node, key=key, label=None) if (key := ids[node.key]) else node for node in sketch.nodes]
    return replace(sketch, nodes=nodes, links=list(map(renamed, sketch.links)))


def _without_gaps(old: Topology, sketch: Sketch, options: ImportOptions) -> Sketch:
    """A known link keeps a capacity or a delay that is missing. A new one waits, unless it gets a default."""
    has_capacity = options.default_capacity_bps is not None or options.capacity_rule is not None
    places = {node.key: node for node in sketch.nodes}

    def gets_delay(link: SketchLink) -> bool:
        ends = [places[end] for end in (link.source, link.target) if end in places]
        return options.default_delay_ms is not None or len(ends) < 2 or delay_between(*ends) is not None

    links, waiting = [], []
    for link in sketch.links:
        if link.id is not None and link.id in old.link_index:
            known = old.link(link.id)
            capacity = known.capacity if link.capacity_bps is None else link.capacity_bps
            delay = to_ms(known.delay) if link.delay_ms is None else link.delay_ms
            links.append(replace(link, capacity_bps=capacity, delay_ms=delay))
        elif link.id and (
            (link.capacity_bps is None and not has_capacity)
            or (link.delay_ms is None and not gets_delay(link))
        ):
            waiting.append(link.id)
        else:
            links.append(link)
    note = f"left out {counted(len(waiting), 'new link')} with no capacity or no delay ({examples(waiting)})"
    return replace(sketch, links=links, warnings=[*sketch.warnings, *([note] if waiting else [])])


def _stated(old: Topology, link: wire.Link, with_scheduler: bool) -> dict[str, Any]:
    """What the source says of a known link, by the model's names. To be listed is to be up."""
    known = old.declared_links[link.id]
    read = LINK.to_model(link)
    kept: dict[str, Any] = {name: getattr(known, name) or getattr(read, name) for name in _NAMED_HERE}
    if not with_scheduler:
        kept["scheduler"] = known.scheduler
    read = ports.as_moved(replace(read, **kept), old.declared_links)
    names = LINK.values_to_model((name, None) for name in link.model_fields_set | {"status"})
    return {name: getattr(read, name) for name in names}


def _vanished(old: Topology, stated: wire.Topology) -> Iterable[str]:
    """Routers list links by their addresses, so they say nothing of one that has none, such as to a host."""
    listed = {link.id for link in stated.links}
    of_routers = any(node.router_id for node in stated.nodes)
    routers = {node.id for node in old.nodes if node.router_id}

    def is_theirs(link: Link) -> bool:
        return not of_routers or link.local_address is not None or {link.source, link.target} <= routers

    return [link.id for link in old.links if link.id not in listed and not link.is_port and is_theirs(link)]

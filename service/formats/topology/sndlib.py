"""The network of an SNDlib file. A link's capacity is the installed one, without modules for sale.

Whether links have a direction is in a separate model file, so a link is a cable unless the file lists it both
ways or the `direction` option says otherwise.
"""

from collections import defaultdict

from service.formats.errors import FormatError
from service.formats.sndlib import document
from service.formats.sndlib.document import left_over, part, take_all, take_number, take_required
from service.formats.topology.controllers import Remarks
from service.formats.topology.messages import counted
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.formats.topology.xml_tree import Element


def recognises(source: Source) -> bool:
    return document.is_sndlib(source.content)


def read(source: Source, options: ImportOptions) -> Sketch:
    root, sketch = document.parse(source), Sketch()
    structure = part(root, "networkStructure")
    _add_nodes(sketch, part(structure, "nodes"))
    _add_links(sketch, part(structure, "links"), document.take_unit(root, options.unit))
    demands = take_all(part(root, "demands"), "demand")
    if not sketch.links:
        raise FormatError(f"the SNDlib file has no links{'; load it as demands' if demands else ''}")
    sketch.warnings += _direct(sketch.links, one_way=options.direction == "one-way")
    if demands:
        sketch.warnings.append(f"the file has {counted(len(demands), 'demand')}; load it as demands too")
    sketch.unused.add(
        "network attribute", left_over(root, "meta", "networkStructure", "nodes", "links", "demands")
    )
    return sketch


def _add_nodes(sketch: Sketch, nodes: Element) -> None:
    for entry in take_all(nodes, "node"):
        lon, lat = (take_number(part(entry, "coordinates"), axis, signed=True) for axis in "xy")
        node = SketchNode(take_required(entry, "id"), line=entry.line)
        if lon is not None and lat is not None:
            node.lon, node.lat = float(lon), float(lat)
        sketch.nodes.append(node)
        sketch.unused.add("node attribute", left_over(entry, "coordinates"))
    places = [(node.lon, node.lat) for node in sketch.nodes if node.lon is not None and node.lat is not None]
    # The native format does not say whether they are degrees or the pixels of a drawing.
    kind = nodes.attributes.pop("coordinatesType", None)
    whole = all(lon.is_integer() and lat.is_integer() for lon, lat in places)
    on_earth = all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in places)
    if places and not (on_earth and (kind.strip().lower() == "geographical" if kind else not whole)):
        for node in sketch.nodes:
            node.lon = node.lat = None
        sketch.hints.append(
            "ignored the nodes' coordinates, which seem to be those of a drawing, not degrees"
        )


def _add_links(sketch: Sketch, links: Element, scale: int | None) -> None:
    remarks = Remarks()
    for entry in take_all(links, "link"):
        name, source, target = (take_required(entry, key) for key in ("id", "source", "target"))
        link = SketchLink(source, target, id=name, line=entry.line)
        if not (capacity := take_number(part(entry, "preInstalledModule"), "capacity")):
            remarks.add(name, "no capacity is installed, and modules that could be added do not count")
        elif scale is None:
            remarks.add(name, "ignored the installed capacity, which has no unit; set unit, such as Mbit/s")
        else:
            link.capacity_bps = int(capacity * scale)
        sketch.links.append(link)
        sketch.unused.add("link attribute", left_over(entry, "preInstalledModule"))
    sketch.hints += remarks.warnings()


def _direct(links: list[SketchLink], one_way: bool) -> list[str]:
    """Two links that mirror each other are the directions of one cable, and are never doubled."""
    waiting: defaultdict[tuple[str, str], list[SketchLink]] = defaultdict(list)
    remarks = Remarks()
    for link in links:
        if not (mirrors := waiting[link.target, link.source]):
            waiting[link.source, link.target].append(link)
            continue
        pair = mirrors.pop(0), link
        for each in pair:
            each.attributes["circuit"] = min(str(one.id) for one in pair)
            if not one_way:
                remarks.add(each.id, "read as one direction each, since the file lists the way back too")
    for link in (link for single in waiting.values() for link in single if not one_way):
        link.directed = False
        remarks.add(
            link.id,
            "read as both directions, each with the full capacity; set direction=one-way if they are not",
        )
    return remarks.warnings()

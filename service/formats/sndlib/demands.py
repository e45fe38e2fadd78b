"""The demands of an SNDlib file, for a network that has its nodes."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from service.formats.errors import FormatError
from service.formats.sndlib import document
from service.formats.sndlib.document import left_over, part, take_all, take_number, take_required
from service.formats.tabular import Names, TableOptions
from service.formats.topology.messages import counted, examples, quoted, refusal
from service.formats.topology.source import Source
from service.formats.topology.unused import Unused
from service.formats.topology.xml_tree import Element
from service.model.demand import Path
from service.model.network import Topology


class Entry(NamedTuple):
    line: int
    id: str
    source: str
    destination: str
    rate: float
    paths: tuple[Path, ...]


def read(data: bytes, topology: Topology, options: TableOptions) -> tuple[list[Entry], list[str]]:
    """Those with traffic between two nodes, and the warnings."""
    root = document.parse(source := Source(data, options.encoding))
    listed = take_all(part(root, "demands"), "demand")
    if not listed:
        raise FormatError("the SNDlib file has no demands")
    if not (scale := document.take_unit(root, options.unit)):
        raise FormatError("the SNDlib file names no unit for its demands; set unit, such as Mbit/s")
    nodes = Names("node", topology.node_index)
    links = _Links(root, topology, nodes)
    entries, limited, multiplied, unused = [], [], [], Unused()
    for demand in listed:
        name, ends = take_required(demand, "id"), [take_required(demand, end) for end in ("source", "target")]
        if (value := take_number(demand, "demandValue")) is None:
            raise refusal(demand.line, "the demand has no demandValue")
        if (unit := take_number(demand, "routingUnit")) not in (None, 1):
            multiplied.append(name)
        if take_number(demand, "maxPathLength"):
            limited.append(name)
        try:
            start, end = map(nodes.resolve, ends)
            paths = tuple(dict.fromkeys(links.walk(start, end, path) for path in _paths(demand)))
        except FormatError as error:
            raise refusal(demand.line, f"demand {quoted(name)}: {error.detail}") from None
        entries.append(
            Entry(demand.line, name, start, end, float(value * (unit or Decimal(1)) * scale), paths)
        )
        unused.add("demand attribute", left_over(demand))
    take_all(root, "networkStructure")
    unused.add("network attribute", left_over(root, "meta", "demands"))
    kept = [entry for entry in entries if entry.rate and entry.source != entry.destination]
    pairs = {(entry.source, entry.destination) for entry in kept}
    remarks = {
        "the limit on hops was not read, so paths may be longer": limited,
        "the value was multiplied by the routing unit": multiplied,
        "only the admissible paths that the file lists may be used": [each.id for each in kept if each.paths],
        "read as traffic from source to target only, with none back": [
            each.id for each in kept if (each.destination, each.source) not in pairs
        ],
        "left out, being without traffic or from a node to itself": [
            each.id for each in entries if not each.rate or each.source == each.destination
        ],
    }
    warnings = [
        f"{counted(len(ids), 'demand')} ({examples(ids)}): {text}" for text, ids in remarks.items() if ids
    ]
    return kept, [*unused.suspects(), *source.warnings, *warnings, *unused.others()]


def _paths(demand: Element) -> Iterator[list[str]]:
    for paths in take_all(demand, "admissiblePaths"):
        for path in paths.all("admissiblePath"):
            yield [link.text.strip() for link in path.all("linkId")]


class _Links:
    """The file's links have no direction, and the network may have them under other ids."""

    def __init__(self, root: Element, topology: Topology, nodes: Names) -> None:
        self._nodes = nodes
        self._ends = {
            link.attributes.get("id", "").strip(): [
                part(link, end).text.strip() for end in ("source", "target")
            ]
            for link in part(part(root, "networkStructure"), "links").all("link")
        }
        self._between: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for link in topology.declared_links.values():
            self._between[link.source, link.target].append(link.id)

    def walk(self, start: str, end: str, path: list[str]) -> Path:
        """The network's links for `path`, which may be listed from either end."""
        if unknown := [name for name in path if name not in self._ends]:
            raise FormatError(f"a path has {quoted(unknown[0])}, which is no link's id")
        hops = [(name, list(map(self._nodes.resolve, self._ends[name]))) for name in path]
        links, here = [], start
        for name, ends in hops if hops and start in hops[0][1] else reversed(hops):
            if here not in ends:
                raise FormatError(f"a path breaks off before the link {quoted(name)}")
            there = ends[ends[0] == here]
            parallel = self._between[here, there]
            found = [each for each in parallel if each in (name, f"{name}-reverse")] or parallel
            if len(found) != 1:
                raise FormatError(
                    f"a path has {quoted(name)}, but the network has no such link from {quoted(here)}"
                )
            links.append(found[0])
            here = there
        if here != end:
            raise FormatError(f"a path ends at {quoted(here)}, not at {quoted(end)}")
        return tuple(links)

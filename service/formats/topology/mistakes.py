"""What is allowed in a topology, but is probably a mistake in its file."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from api_schemas import Link, Topology
from service.formats.tabular import fold
from service.formats.topology.messages import counted, examples


def likely_mistakes(topology: Topology) -> Iterator[str]:
    links = topology.links
    ends = {(link.source, link.target) for link in links}
    if lone := [link for link in links if (link.target, link.source) not in ends]:
        yield f"{_links(lone)} with no way back"
    bare = Counter((link.source, link.target) for link in links if not link.circuit)
    unsure = {pair for pair, number in bare.items() if number * bare[pair[1], pair[0]] > 1}
    if parallel := [link for link in links if not link.circuit and (link.source, link.target) in unsure]:
        yield f"{_links(parallel)} run in parallel with no circuit to say which two are one cable"
    if len(pieces := _pieces(topology)) > 1:
        apart = examples(min(piece) for piece in pieces[1:])
        yield f"the network is in {len(pieces):,} pieces; no link joins {apart} to the largest"
    exits = Counter((link.source, link.source_port) for link in links if link.source_port)
    if sharing := [link for link in links if exits[link.source, link.source_port or ""] > 1]:
        yield f"{_links(sharing)} leave by a port that another uses too, and share its capacity"
    for kind, names in (
        ("nodes", (node.id for node in topology.nodes)),
        ("tags", (tag for link in links for tag in link.tags)),
        ("risk groups", (group for link in links for group in link.srlgs)),
        ("circuits", (link.circuit for link in links if link.circuit)),
    ):
        if alike := _alike(names):
            yield f"names that differ only in letter case or spacing are separate {kind}: {examples(alike)}"
    if alike := _alike_ports(links):
        yield f"names that differ only in letter case or spacing are separate ports: {examples(alike)}"


def _links(links: list[Link]) -> str:
    return f"{counted(len(links), 'link')} ({examples(link.id for link in links)})"


def _pieces(topology: Topology) -> list[list[str]]:
    """The largest first. A link joins its ends whatever its direction and status."""
    neighbours: dict[str, list[str]] = {node.id: [] for node in topology.nodes}
    for link in topology.links:
        neighbours[link.source].append(link.target)
        neighbours[link.target].append(link.source)
    pieces, seen = [], set()
    for start in neighbours:
        if start not in seen:
            seen.add(start)
            pieces.append(piece := [start])
            for node in piece:
                fresh = set(neighbours[node]) - seen
                seen |= fresh
                piece += fresh
    return sorted(pieces, key=len, reverse=True)


def _alike(names: Iterable[str]) -> list[str]:
    spellings = defaultdict(list)
    for name in dict.fromkeys(names):
        spellings[fold(name).replace(" ", "")].append(name)
    return [name for group in spellings.values() if len(group) > 1 for name in group]


def _alike_ports(links: list[Link]) -> list[str]:
    ports = defaultdict(list)
    for link in links:
        for node, port in ((link.source, link.source_port), (link.target, link.target_port)):
            if port:
                ports[node].append(port)
    return [name for names in ports.values() for name in _alike(names)]

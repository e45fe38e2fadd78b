"""Which links of a file are the two directions of one cable."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from service.formats.topology.names import link_ids
from service.formats.topology.sketch import SketchLink

Pair = tuple[SketchLink, SketchLink]
_FAR_END = {"source_port": "target_port", "target_port": "source_port"}


def way_back(link: SketchLink) -> SketchLink:
    """Without an id, and without a SID, which is of one direction."""
    swapped = _FAR_END | {"local_address": "remote_address", "remote_address": "local_address"}
    attributes = {swapped.get(field, field): value for field, value in link.attributes.items()}
    attributes.pop("adjacency_sid", None)
    return replace(link, source=link.target, target=link.source, id=None, attributes=attributes)


def name_circuits(links: Sequence[SketchLink], known: Iterable[Pair]) -> None:
    """Give a circuit to each known pair, and to links that join the same two ports both ways.

    It is the one that either link states, or else the lesser of their ids, whatever the file's order.
    """
    pairs = list(known)
    paired = {link.id for pair in pairs for link in pair}
    pairs += _by_ports([link for link in links if link.id not in paired])
    stated = [circuit for link in links if isinstance(circuit := link.attributes.get("circuit"), str)]
    given = [one.attributes.get("circuit") or other.attributes.get("circuit") for one, other in pairs]
    unnamed = [
        min(str(link.id) for link in pair) for pair, name in zip(pairs, given, strict=True) if not name
    ]
    free = iter(link_ids([*stated, *[None] * len(unnamed)], [*stated, *unnamed])[len(stated) :])
    for pair, name in zip(pairs, given, strict=True):
        circuit = name or next(free)
        for link in pair:
            link.attributes = link.attributes | {"circuit": link.attributes.get("circuit") or circuit}


def _by_ports(links: Sequence[SketchLink]) -> Iterator[Pair]:
    waiting: dict[tuple[object, ...], SketchLink] = {}
    for link in links:
        ports = [link.attributes.get(field) for field in _FAR_END]
        if all(port and isinstance(port, str) for port in ports):
            near, far = (link.source, ports[0]), (link.target, ports[1])
            if other := waiting.pop((far, near), None):
                yield other, link
            else:
                waiting[near, far] = link

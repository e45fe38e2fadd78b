"""What the readers of controllers' replies share. No id depends on the order of a reply."""

import hashlib
from collections import defaultdict

from service.formats.errors import FormatError
from service.formats.topology.messages import counted, examples
from service.formats.topology.sketch import Sketch, SketchLink, SketchNode

_LONGEST_ID = 256
_DIGEST = 16


class Remarks:
    """Gathers the links that one thing is true of, for one warning about all of them."""

    def __init__(self) -> None:
        self._links: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, link: str | None, remark: str) -> None:
        self._links[remark].append(link or "")

    def warnings(self) -> list[str]:
        return [
            f"{counted(len(links), 'link')} ({examples(sorted(links))}): {remark}"
            for remark, links in sorted(self._links.items())
        ]


def fitted(name: str) -> str:
    """Short enough for an id. BGP-LS spells out both routers and both addresses in a link's."""
    if len(name) <= _LONGEST_ID:
        return name
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:_DIGEST]
    return f"{name[: _LONGEST_ID - _DIGEST - 1]}~{digest}"


def between_ports(source: str, source_port: str, target: str, target_port: str) -> SketchLink:
    name = fitted(f"{source}/{source_port}-{target}/{target_port}")
    ports = {"source_port": fitted(source_port), "target_port": fitted(target_port)}
    return SketchLink(fitted(source), fitted(target), id=name, attributes=ports)


def set_capacity(link: SketchLink, bps: int, remarks: Remarks) -> None:
    """A link's capacity cannot be 0, and a default must not put traffic on a link that claims none."""
    if bps:
        link.capacity_bps = bps
    else:
        link.attributes["reservable_bps"] = 0
        remarks.add(link.id, "the bandwidth is 0, so nothing can be reserved")


def of_links(links: list[SketchLink], remarks: Remarks) -> Sketch:
    """For a reply that has no list of nodes."""
    if not links:
        raise FormatError("the reply lists no links; has the controller discovered any?")
    ends = sorted({end for link in links for end in (link.source, link.target)})
    return Sketch([SketchNode(end) for end in ends], in_order(links), remarks.warnings())


def in_order(links: list[SketchLink]) -> list[SketchLink]:
    return sorted(links, key=lambda link: link.id or "")

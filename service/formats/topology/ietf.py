"""RFC 8345 and RFC 8795 in JSON, and the draft of them that OpenDaylight serves for OpenFlow and BGP-LS.

Links are directed, and keep their `link-id`. Nodes keep their `node-id`, except that a router with a host
name of its own goes by that.
"""

import re
from collections import Counter

from service.formats.errors import FormatError
from service.formats.topology.controllers import Remarks, between_ports, fitted, in_order
from service.formats.topology.ietf_links import describe_link, status
from service.formats.topology.ietf_spelling import NETWORK, from_uri
from service.formats.topology.ietf_writer import losses, write
from service.formats.topology.members import Members
from service.formats.topology.messages import counted, examples, quoted
from service.formats.topology.openroadm import opposite_link
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.formats.topology.vocabulary import worst

__all__ = ["losses", "read", "recognises", "write"]

_WRAPPERS = ("data", "networks", "networks-state", "network-topology")
"""What RESTCONF puts around the list of networks, depending on the resource that was asked for."""
_OWN_KEY = re.compile(r'(?i)[":](?:(?:network|topology|node|link)-id|network-topology)\s*"|"ietf-network:')
_MOST_LISTED = 20


def recognises(source: Source) -> bool:
    """Other tools have a `topology` or a `network` too, but none with these keys."""
    if not isinstance(source.json, dict):
        return False
    document = Members(source.json)
    if "links" in document or "nodes" in document:
        return False
    keys = (*_WRAPPERS, "network", "topology", "network-id", "topology-id")
    return any(key in document for key in keys) and bool(_OWN_KEY.search(source.text))


def read(source: Source, options: ImportOptions) -> Sketch:
    sketch, remarks, document = Sketch(), Remarks(), Members(source.json)
    network = _chosen(_networks(document), options.network_id, sketch.warnings)
    nodes = _nodes(network)
    ports = _port_statuses(network)
    links, opposites = [], []
    for entry in network.each("link"):
        if link := _link(entry, ports, remarks):
            links.append(link)
            opposites.append(opposite_link(entry))
            sketch.unused.add("link attribute", entry.unread())
    _join_opposites(links, opposites)
    ends = {end for link in links for end in (link.source, link.target)}
    if unlisted := sorted(ends - {node.key for node in nodes}):
        sketch.warnings.append(
            f"added {counted(len(unlisted), 'node')} that only links name: {examples(unlisted)}"
        )
    nodes += map(SketchNode, unlisted)
    if not nodes:
        raise FormatError(f"the network {quoted(_name(network))} has no nodes")
    sketch.nodes, sketch.links = sorted(nodes, key=lambda node: node.key), in_order(links)
    sketch.warnings += remarks.warnings()
    sketch.unused.add(
        "node attribute", (name for entry in network.children("node") for name in entry.unread())
    )
    network.skip("node", "link", "network-id", "topology-id", "network-types", "topology-types")
    sketch.unused.add("network attribute", [*network.unread(), *document.unread()])
    return sketch


def _networks(document: Members) -> list[Members]:
    for key in _WRAPPERS:
        if key in document:
            document = document.child(key)
    if "network-id" in document or "topology-id" in document:
        return [document]
    if networks := document.children("network") + document.children("topology"):
        document.skip("network", "topology")
        return networks
    raise FormatError('there is no network: expected "ietf-network:networks" or "topology", with one in it')


def _name(network: Members) -> str:
    return from_uri("network", network.text("network-id") or network.text("topology-id") or network.path)


def _chosen(networks: list[Members], wanted: str | None, warnings: list[str]) -> Members:
    """Networks are never merged: they are often layers over the same fibres, which would count twice."""
    if wanted is not None:
        fitting = [network for network in networks if _name(network) == wanted]
        if not fitting:
            raise FormatError(f"there is no network {quoted(wanted)}; set network_id to {_listed(networks)}")
    else:
        fitting = (
            [network for network in networks if network.values("link")]
            or [network for network in networks if network.values("node")]
            or networks[:1]
        )
    if len(fitting) > 1:
        raise FormatError(f"the file has {len(fitting)} networks; set network_id to {_listed(fitting)}")
    if others := [_name(network) for network in networks if network is not fitting[0]]:
        warnings.append(
            f"read the network {quoted(_name(fitting[0]))}, and left out {len(others)} more"
            f" ({examples(others)}); network_id chooses"
        )
    return fitting[0]


def _listed(networks: list[Members]) -> str:
    names = " or ".join(f"{_name(network)!r:.260}" for network in networks[:_MOST_LISTED])
    return names + (" or …" if len(networks) > _MOST_LISTED else "")


def _nodes(network: Members) -> list[SketchNode]:
    nodes = [_node(entry) for entry in network.children("node")]
    if _name(network) == NETWORK:  # our export only numbers them
        for entry in network.children("node"):
            entry.skip("te-node-id")
    uses = Counter(name for node in nodes for name in {node.key, node.label})
    for node in nodes:
        if node.label and uses[node.label] > 1:
            node.attributes["name"], node.label = node.label, None
    return nodes


def _node(entry: Members) -> SketchNode:
    te = entry.child("te")
    attributes, place = te.child("te-node-attributes"), te.child("geolocation")
    igp = entry.child("igp-node-attributes") or entry.child("l3-node-attributes")
    degrees = (place.number(key, "a number of degrees", signed=True) for key in ("latitude", "longitude"))
    lat, lon = (None if each is None else float(each) for each in degrees)
    node = SketchNode(_id("node", entry.required("node-id")), igp.text("name"), lat, lon, line=entry.path)
    node.attributes["status"] = status(entry, te, attributes)
    if name := attributes.text("name"):
        node.attributes["name"] = name
    return node


def _id(kind: str, uri: str) -> str:
    return fitted(from_uri(kind, uri))


def _port_statuses(network: Members) -> dict[tuple[str, str | None], str]:
    """By `node-id` and `tp-id`."""
    return {
        (node.required("node-id"), port.text("tp-id")): status(port, port.child("te"), port.child("te"))
        for node in network.children("node")
        for port in node.children("termination-point")
    }


def _link(entry: Members, ports: dict[tuple[str, str | None], str], remarks: Remarks) -> SketchLink | None:
    near, far = entry.child("source"), entry.child("destination")
    source, target, name = near.text("source-node"), far.text("dest-node"), entry.text("link-id")
    if not source and not target:
        raise entry.refuse("source", "the link has neither a source-node nor a dest-node")
    if not source or not target:
        remarks.add(name or entry.path, "dropped, since an access link has only one end in this network")
        return None
    near_port, far_port = near.text("source-tp"), far.text("dest-tp")
    if not name and near_port and far_port:
        name = between_ports(source, near_port, target, far_port).id
    link = SketchLink(
        _id("node", source), _id("node", target), id=_id("link", name or entry.required("link-id"))
    )
    for field, port in (("source_port", near_port), ("target_port", far_port)):
        link.attributes[field] = port and _id("port", port)
    link.line = entry.path
    describe_link(link, entry, remarks)
    at_ends = [ports.get(end, "up") for end in ((source, near_port), (target, far_port)) if end[1]]
    link.attributes["status"] = worst([link.attributes["status"], *at_ends])
    return link


def _join_opposites(links: list[SketchLink], opposites: list[str | None]) -> None:
    by_id = {link.id: link for link in links}
    for link, opposite in zip(links, opposites, strict=True):
        if other := by_id.get(fitted(opposite or "")):
            link.attributes["circuit"] = other.attributes["circuit"] = min(str(link.id), str(other.id))

"""A topology as RFC 8795 JSON. Numbers are rounded so that no link looks better than it is."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from ipaddress import IPv4Address
from itertools import count
from typing import Any

from api_schemas import Link, Node, Topology
from service.formats.errors import FormatError
from service.formats.topology import ietf_spelling as spelling
from service.formats.topology.ietf_spelling import MOST, to_uri
from service.formats.topology.losses import changed, left_out
from service.formats.topology.messages import quoted

_TE = "ietf-te-topology:te"
_STATUSES = {"up": "up", "draining": "preparing-maintenance", "down": "down"}
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_OF_LINKS = (
    *("id", "source", "target", "source_port", "target_port", "circuit", "status", "srlgs"),
    *("capacity_bps", "reservable_bps", "delay_ms", "igp_metric"),
)


def write(topology: Topology) -> bytes:
    routers = _renamed(
        (node.id for node in topology.nodes), _is_dotted_quad, lambda number: str(IPv4Address(number))
    )
    groups = _renamed((group for link in topology.links for group in link.srlgs), _is_uint32, str)
    ports = defaultdict(set)
    for link in topology.links:
        for node, port in ((link.source, link.source_port), (link.target, link.target_port)):
            if port:
                ports[node].add(port)
    network = {
        "network-id": to_uri("network", spelling.NETWORK),
        "network-types": {"ietf-te-topology:te-topology": {}},
        "node": [_node(node, routers[node.id], sorted(ports[node.id])) for node in topology.nodes],
        "ietf-network-topology:link": [_link(link, groups) for link in topology.links],
    }
    document = {"ietf-network:networks": {"network": [network]}}
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode()


def losses(topology: Topology) -> list[str]:
    """What of this topology would not read back."""
    return [
        *left_out("the network", [topology], but=("nodes", "links")),
        *left_out("nodes", topology.nodes, but=("id", "name", "lat", "lon", "status")),
        *left_out("links", topology.links, but=_OF_LINKS),
        *changed(
            "names in srlgs become numbers",
            (link for link in topology.links if not all(map(_is_uint32, link.srlgs))),
        ),
    ]


def _is_dotted_quad(name: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_OCTET}\.){{3}}{_OCTET}", name))


def _is_uint32(name: str) -> bool:
    return bool(re.fullmatch("0|[1-9][0-9]*", name)) and int(name) <= MOST


def _renamed(
    names: Iterable[str], fits: Callable[[str], bool], spell: Callable[[int], str]
) -> dict[str, str]:
    """A name that the model has no room for gets the first number that is free."""
    taken = set(names)
    free = (name for name in map(spell, count(1)) if name not in taken)
    return {name: name if fits(name) else next(free) for name in sorted(taken)}


def _node(node: Node, router: str, ports: list[str]) -> dict[str, Any]:
    attributes = {"admin-status": _STATUSES[node.status]} | ({"name": node.name} if node.name else {})
    te = {"te-node-attributes": attributes}
    degrees = {"latitude": node.lat, "longitude": node.lon}
    if place := {key: f"{value:.8f}" for key, value in degrees.items() if value is not None}:
        te["geolocation"] = place
    entry: dict[str, Any] = {
        "node-id": to_uri("node", node.id),
        "ietf-te-topology:te-node-id": router,
        _TE: te,
    }
    if ports:
        entry["ietf-network-topology:termination-point"] = [{"tp-id": to_uri("port", port)} for port in ports]
    return entry


def _link(link: Link, groups: dict[str, str]) -> dict[str, Any]:
    if link.capacity_bps < 8 or spelling.microseconds(link.delay_ms) > MOST:
        raise FormatError(f"RFC 8795 cannot hold the capacity or the delay of link {quoted(link.id)}")
    attributes: dict[str, Any] = {
        "admin-status": _STATUSES[link.status],
        "max-link-bandwidth": _bandwidth(link.capacity_bps),
        "te-delay-metric": spelling.microseconds(link.delay_ms),
        "te-igp-metric": spelling.metric(link.igp_metric),
    }
    if link.reservable_bps is not None:
        attributes["max-resv-link-bandwidth"] = _bandwidth(link.reservable_bps)
    if link.srlgs:
        attributes["te-srlgs"] = {"value": [int(groups[group]) for group in dict.fromkeys(link.srlgs)]}
    if notes := _notes(link):
        attributes["name"] = spelling.to_name(notes)
    return {
        "link-id": to_uri("link", link.id),
        "source": _end("source", link.source, link.source_port),
        "destination": _end("dest", link.target, link.target_port),
        _TE: {"te-link-attributes": attributes},
    }


def _end(side: str, node: str, port: str | None) -> dict[str, str]:
    return {f"{side}-node": to_uri("node", node)} | ({f"{side}-tp": to_uri("port", port)} if port else {})


def _bandwidth(bps: int) -> dict[str, Any]:
    return {"te-bandwidth": {"generic": spelling.hex_float(bps)}}


def _notes(link: Link) -> dict[str, object]:
    """The values that their leaves round, and the circuit, which has no leaf."""
    written = {
        "circuit": None,
        "capacity_bps": 8 * spelling.float_bytes(link.capacity_bps),
        "reservable_bps": link.reservable_bps and 8 * spelling.float_bytes(link.reservable_bps),
        "delay_ms": spelling.microseconds(link.delay_ms) / 1000,
        "igp_metric": spelling.metric(link.igp_metric),
    }
    return {field: exact for field, value in written.items() if (exact := getattr(link, field)) != value}

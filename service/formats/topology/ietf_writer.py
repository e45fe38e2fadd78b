"""A topology as RFC 8795 JSON. Numbers are rounded so that no link looks better than it is."""

import json
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from ipaddress import IPv4Address
from itertools import count
from typing import Any

from api_schemas import Link, Node, Topology
from service.formats.errors import FormatError
from service.formats.topology.losses import changed, left_out
from service.formats.topology.messages import quoted

_TE = "ietf-te-topology:te"
_MOST = 2**32 - 1
_STATUSES = {"up": "up", "draining": "preparing-maintenance", "down": "down"}
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_NO_LEAF = ("scheduler", "rate_cost", "fixed_cost", "best_effort_queues", "drr_kappa", "tags")


def write(topology: Topology) -> bytes:
    routers = _renamed(
        (node.id for node in topology.nodes), _is_dotted_quad, lambda number: str(IPv4Address(number))
    )
    groups = _renamed((group for link in topology.links for group in link.srlgs), _is_uint32, str)
    network = {
        "network-id": "pathbound",
        "network-types": {"ietf-te-topology:te-topology": {}},
        "node": [_node(node, routers[node.id]) for node in topology.nodes],
        "ietf-network-topology:link": [_link(link, groups) for link in topology.links],
    }
    document = {"ietf-network:networks": {"network": [network]}}
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode()


def losses(topology: Topology) -> list[str]:
    """What of this topology would not read back."""
    links = topology.links
    return [
        *left_out("the network", [topology], ("mtu_bytes", "default_slack", "switch_time_ms")),
        *left_out("nodes", topology.nodes, ("delay_ms",)),
        *left_out("links", links, _NO_LEAF),
        *changed(
            "rates are rounded down to whole bytes a second",
            (link for link in links if link.capacity_bps % 8 or (link.reservable_bps or 0) % 8),
        ),
        *changed(
            "delay_ms is rounded up to whole microseconds",
            (link for link in links if _microseconds(link) % 1),
        ),
        *changed("igp_metric is made a 32-bit integer", (k for k in links if _metric(k) != k.igp_metric)),
        *changed(
            "names in srlgs become numbers",
            (link for link in links if not all(map(_is_uint32, link.srlgs))),
        ),
    ]


def _is_dotted_quad(name: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_OCTET}\.){{3}}{_OCTET}", name))


def _is_uint32(name: str) -> bool:
    return bool(re.fullmatch("0|[1-9][0-9]*", name)) and int(name) <= _MOST


def _renamed(
    names: Iterable[str], fits: Callable[[str], bool], spell: Callable[[int], str]
) -> dict[str, str]:
    """A name that the model has no room for gets the first number that is free."""
    taken = set(names)
    free = (name for name in map(spell, count(1)) if name not in taken)
    return {name: name if fits(name) else next(free) for name in sorted(taken)}


def _node(node: Node, router: str) -> dict[str, Any]:
    attributes = {"admin-status": _STATUSES[node.status]} | ({"name": node.name} if node.name else {})
    te = {"te-node-attributes": attributes}
    degrees = {"latitude": node.lat, "longitude": node.lon}
    if place := {key: f"{value:.8f}" for key, value in degrees.items() if value is not None}:
        te["geolocation"] = place
    return {"node-id": node.id, "ietf-te-topology:te-node-id": router, _TE: te}


def _link(link: Link, groups: dict[str, str]) -> dict[str, Any]:
    if link.capacity_bps < 8 or _microseconds(link) > _MOST:
        raise FormatError(f"RFC 8795 cannot hold the capacity or the delay of link {quoted(link.id)}")
    attributes: dict[str, Any] = {
        "admin-status": _STATUSES[link.status],
        "max-link-bandwidth": _bandwidth(link.capacity_bps),
        "te-delay-metric": math.ceil(_microseconds(link)),
        "te-igp-metric": _metric(link),
    }
    if link.reservable_bps is not None:
        attributes["max-resv-link-bandwidth"] = _bandwidth(link.reservable_bps)
    if link.srlgs:
        attributes["te-srlgs"] = {"value": [int(groups[group]) for group in dict.fromkeys(link.srlgs)]}
    return {
        "link-id": link.id,
        "source": {"source-node": link.source},
        "destination": {"dest-node": link.target},
        _TE: {"te-link-attributes": attributes},
    }


def _bandwidth(bps: int) -> dict[str, Any]:
    return {"te-bandwidth": {"generic": str(bps // 8)}}


def _microseconds(link: Link) -> Decimal:
    return Decimal(repr(link.delay_ms)) * 1000


def _metric(link: Link) -> int:
    return min(max(round(link.igp_metric), 1), _MOST)

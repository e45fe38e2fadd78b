"""Segment routing: a path as the labels that pin it, and routers by their addresses."""

from collections import defaultdict
from collections.abc import Iterable
from ipaddress import ip_address
from typing import NamedTuple

from service.model.flow import FlowRequest
from service.model.network import Topology
from service.model.ports import is_pseudo_node

MOST_LABELS = 255


class Segment(NamedTuple):
    label: int
    local_address: str | None = None
    remote_address: str | None = None


def label_depth(topology: Topology, request: FlowRequest) -> int | None:
    """The most labels that its path may take. None if it needs no labels."""
    if request.max_labels is None:
        return None
    return min(request.max_labels, topology.node(request.source).max_sid_depth or MOST_LABELS)


def segments(topology: Topology, links: Iterable[str]) -> tuple[Segment, ...]:
    """Of a path that was checked for a request with `max_labels`. A shared port's own link takes no label."""
    return tuple(
        Segment(link.adjacency_sid, link.local_address, link.remote_address)
        for link in map(topology.link, links)
        if link.adjacency_sid is not None and not link.is_port
    )


def address_owners(topology: Topology) -> dict[str, str]:
    """Each declared address with its node. A router id outranks a link's end, and a tie counts for nobody."""
    links = topology.declared_links
    on_links, router_ids = defaultdict(set), defaultdict(set)
    for link in links.values():
        for address, end in ((link.local_address, "source"), (link.remote_address, "target")):
            if address and not link.is_port:
                node = getattr(link, end)
                on_links[address].add(getattr(links[node], end) if is_pseudo_node(links, node) else node)
    for each in topology.nodes:
        if each.router_id:
            router_ids[each.router_id].add(each.id)
    claims = on_links | router_ids
    return {str(ip_address(address)): nodes.pop() for address, nodes in claims.items() if len(nodes) == 1}


def admin_group_tags(mask: int) -> tuple[str, ...]:
    """A tag for each bit of an administrative group. Bit 0 is the least significant."""
    return tuple(f"admin-group-{bit}" for bit in range(mask.bit_length()) if mask >> bit & 1)

"""Give each port that several links share a link of its own, which holds the port's capacity and queues.

This is how link-state protocols draw a LAN. The link `NODE.PORT.out` leads to a pseudo-node of the same name,
from which the port's links then leave; `NODE.PORT.in` does the like for those that arrive. So every solver
and checker sees a shared port as it sees any link, and none needs to know of ports.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

from service.model.errors import InvalidRequest
from service.model.network import Link, Node, Topology

QUEUE_FIELDS = ("capacity", "reservable_limit", "scheduler", "best_effort_queues", "drr_kappa", "classes")
"""What a port takes from its fastest link."""

_SUFFIX = {"source": "out", "target": "in"}
_LONGEST_ID = 256

_Port = tuple[str, str]
"""A node, and the name of one of its ports."""


def with_shared_ports(topology: Topology) -> Topology:
    """The same object, unless some links share a port that has no link of its own yet."""
    if not any(link.source_port or link.target_port for link in topology.links):
        return topology
    nodes = {node.id: node for node in topology.nodes}
    links = {link.id: link for link in topology.declared_links.values()}
    return (
        Topology(nodes.values(), links.values(), **topology.settings)
        if share_ports(nodes, links)
        else topology
    )


def share_ports(nodes: MutableMapping[str, Node], links: MutableMapping[str, Link]) -> bool:
    """Move the links of each shared port behind its own links, which are added if need be. False if none."""
    users: defaultdict[_Port, dict[str, list[str]]] = defaultdict(lambda: {"source": [], "target": []})
    for link in links.values():
        for end, node, name in (
            ("source", link.source, link.source_port),
            ("target", link.target, link.target_port),
        ):
            if name and not link.is_port and not is_pseudo_node(links, node):
                users[node, name][end].append(link.id)
    shared = {
        port: by_end
        for port, by_end in users.items()
        if any(len(names) > 1 or is_pseudo_node(links, _name(port, end)) for end, names in by_end.items())
    }
    if not shared:
        return False
    declared = {
        name: links[name] for by_end in shared.values() for names in by_end.values() for name in names
    }
    _name_circuits(links, declared.values())
    for port, by_end in shared.items():
        for end, names in by_end.items():
            if names:
                own = _link_of(port, end, [declared[name] for name in names], nodes, links)
                links.update({name: _behind(own, end, links[name]) for name in names})
    for name in declared:
        links[name] = _at_senders_speed(links[name], links)
    return True


def is_pseudo_node(links: Mapping[str, Link], node: str) -> bool:
    return node in links and links[node].is_port


def as_moved(link: Link, links: Mapping[str, Link]) -> Link:
    """What `share_ports` would have made of it, for comparing with the one of its id."""
    for end in _SUFFIX:
        name = _name((getattr(link, end), getattr(link, f"{end}_port")), end)
        if link.id in links and is_pseudo_node(links, name):
            link = replace(_behind(links[name], end, link), circuit=link.circuit or links[link.id].circuit)
    return _at_senders_speed(link, links)


def following(own: Link, before: Iterable[Link], after: Iterable[Link]) -> Link:
    """A port's link, once the links behind it have changed. It keeps the values that were not theirs."""
    old, new = _fastest(before), _fastest(after)
    agreed = (
        name
        for name in QUEUE_FIELDS
        if getattr(own, name) == getattr(old, name) and name not in own.overrides
    )
    return replace(own, **{name: getattr(new, name) for name in agreed})


def _name(port: _Port, end: str) -> str:
    return f"{port[0]}.{port[1]}.{_SUFFIX[end]}"


def _fastest(links: Iterable[Link]) -> Link:
    """A link runs at the speed of its slower end, so the port is at least as fast as this one."""
    return max(links, key=attrgetter("capacity", "id"))


def _link_of(
    port: _Port,
    end: str,
    users: list[Link],
    nodes: MutableMapping[str, Node],
    links: MutableMapping[str, Link],
) -> Link:
    name, (node, port_name) = _name(port, end), port
    if is_pseudo_node(links, name) and attrgetter(end, f"{end}_port")(links[name]) == port:
        return links[name]
    about = f"{len(users)} links share port {port_name!r} of {node!r}"
    if name in links or name in nodes:
        raise InvalidRequest(f"{end}_port", f"{about}, which needs the id {name!r}; rename what has it")
    if len(name) > _LONGEST_ID:
        raise InvalidRequest(f"{end}_port", f"{about}, and the two names together are too long for an id")
    if len(schedulers := sorted({link.scheduler for link in users})) > 1:
        detail = f"{about} and so its queues, but they have the schedulers {' and '.join(schedulers)}"
        raise InvalidRequest("scheduler", detail)
    nodes[name] = Node(name, delay=0, lat=nodes[node].lat, lon=nodes[node].lon)
    fields: dict[str, Any] = {field: getattr(_fastest(users), field) for field in QUEUE_FIELDS}
    fields |= {"source": name, "target": name, end: node, f"{end}_port": port_name}
    metric = min(link.igp_metric for link in users) / 4
    links[name] = Link(name, delay=0, rate_cost=0, igp_metric=metric, circuit=f"{node}.{port_name}", **fields)
    return links[name]


def _behind(own: Link, end: str, link: Link) -> Link:
    """It gives up as much of its metric as the port's link has, so shortest paths stay as they were."""
    keeps_metric = "igp_metric" in link.overrides or link.igp_metric <= own.igp_metric
    moved: dict[str, Any] = {end: own.id}
    return replace(link, igp_metric=link.igp_metric - (0 if keeps_metric else own.igp_metric), **moved)


def _at_senders_speed(link: Link, links: Mapping[str, Link]) -> Link:
    """Between two pseudo-nodes no queue slows packets down, and input shaping must not count on one."""
    between = is_pseudo_node(links, link.source) and is_pseudo_node(links, link.target)
    if between and link.queueing.uses_classes and links[link.source].capacity > link.capacity:
        return replace(link, capacity=links[link.source].capacity, reservable_limit=link.reservable)
    return link


def _name_circuits(links: MutableMapping[str, Link], moving: Iterable[Link]) -> None:
    """A link and its only reverse are one cable, but will no longer have the same ends to show that."""
    unnamed = [link for link in links.values() if not link.circuit]
    counts = Counter((link.source, link.target) for link in unnamed)
    by_ends = {(link.source, link.target): link for link in unnamed}
    for link in moving:
        if not link.circuit and counts[link.source, link.target] == counts[link.target, link.source] == 1:
            pair = sorted((link.id, by_ends[link.target, link.source].id))
            links.update({name: replace(links[name], circuit=pair[0]) for name in pair})

"""FRR's traffic engineering database: `show isis mpls-te database json`, or the like for `ip ospf`.

An edge is one direction, as its router advertises it. The database names no interfaces, so a port is named
by its address. Bandwidths are in bytes/s, and delays in µs.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from service.formats.errors import FormatError
from service.formats.topology.controllers import Remarks, between_ports, in_order, set_capacity
from service.formats.topology.members import Members
from service.formats.topology.messages import counted, examples, quoted
from service.formats.topology.sketch import ImportOptions, Sketch, SketchLink, SketchNode
from service.formats.topology.source import Source
from service.model.segments import admin_group_tags

_LONGEST_DELAY = 2**24 - 1
_ANOMALOUS = 2**31
_PREFIX_SID_IS_LABEL = 0x08
_ISIS_IPV6, _ISIS_BACKUP, _ISIS_IS_LABEL = 0x80, 0x40, 0x20
"""The flags of an adjacency SID in RFC 8667."""
_OSPF_BACKUP, _OSPF_IS_LABEL = 0x80, 0x40
"""Those in RFC 8665."""


@dataclass(slots=True)
class _Edge:
    entry: Members
    router: str
    port: str
    far_router: str | None
    far_port: str | None
    numbered: bool
    """Whether its ports are addresses. Otherwise they are numbers, which are unique only on their router."""

    @property
    def near(self) -> tuple[str | None, str | None]:
        return None if self.numbered else self.router, self.port

    @property
    def far(self) -> tuple[str | None, str | None]:
        return None if self.numbered else self.far_router, self.far_port


def recognises(source: Source) -> bool:
    return isinstance(source.json, dict) and "ted" in Members(source.json)


def read(source: Source, options: ImportOptions) -> Sketch:
    if not recognises(source):
        raise FormatError(
            'FRR\'s database is a JSON object with "ted"; is `mpls-te on` set, and `json` asked for?'
        )
    document = Members(source.json)
    database = document.child("ted")
    vertices, entries, subnets = (_listed(database, key) for key in ("vertices", "edges", "subnets"))
    nodes = _nodes(vertices, subnets)
    if not nodes:
        raise FormatError("the database lists no routers; has the routing protocol only just started?")
    remarks = Remarks()
    links = _links(entries, nodes, remarks)
    sketch = Sketch(sorted(nodes.values(), key=lambda node: node.key), in_order(links), remarks.warnings())
    if bare := [str(link.id) for link in links if link.capacity_bps is None or link.delay_ms is None]:
        sketch.hints.append(
            f"the routers state no bandwidth or no delay for {counted(len(bare), 'link')} ({examples(bare)});"
            " they are still converging, or lack link-params"
        )
    database.skip("name", "key")
    for kind, items in (("node", vertices), ("link", entries)):
        sketch.unused.add(f"{kind} attribute", (name for item in items for name in item.unread()))
    sketch.unused.add("network attribute", [*database.rest(), *document.rest()])
    return sketch


def _listed(database: Members, key: str) -> list[Members]:
    items = database.children(key)
    if (stated := _whole(database, f"{key}count")) not in (None, len(items)):
        raise database.refuse(key, f"has {len(items)} entries of {stated}; give the whole database")
    return [item for item in items if (item.text("status") or "").lower() != "delete"]


def _whole(members: Members, key: str, bits: int = 32) -> int | None:
    if (number := members.number(key, "a whole number")) is None:
        return None
    if number >= 2**bits or number % 1:
        raise members.refuse(key, f"{quoted(members.peek(key))} is not a whole number of {bits} bits")
    return int(number)


def _flags(members: Members) -> int:
    text = members.text("flags") or "0"
    try:
        return int(text, 0)
    except ValueError:
        raise members.refuse("flags", f"{quoted(text)} is not a number such as 0x30") from None


def _nodes(vertices: list[Members], subnets: list[Members]) -> dict[str, SketchNode]:
    """By vertex id. A node is called by its host name if no other has it, and else by its router id."""
    prefixes = {(each.text("vertex-id"), each.text("subnet-id")): each for each in subnets}
    names = Counter(vertex.text("name") for vertex in vertices)
    nodes: dict[str, SketchNode] = {}
    for vertex in vertices:
        key, name = vertex.required("vertex-id"), vertex.text("name")
        if key in nodes:
            raise vertex.refuse("vertex-id", f"another vertex is {quoted(key)} too")
        if (vertex.text("vertex-type") or "").lower() == "pseudo":
            continue
        router_id = vertex.text("router-id") or vertex.text("router-id-v6")
        routing = vertex.child("segment-routing")
        loopback = prefixes.get((key, f"{router_id}/{128 if ':' in (router_id or '') else 32}"))
        stated = {
            "name": name,
            "router_id": router_id,
            "sid": _node_sid(routing, loopback.child("segment-routing")) if loopback else None,
            "max_sid_depth": _whole(routing, "msd", 8) or None,
        }
        vertex.skip("origin")
        routing.skip("srgb-lower", "srgb-size", "srlb-lower", "srlb-size", "algorithms")
        nodes[key] = SketchNode(name if name and names[name] == 1 else router_id or key, attributes=stated)
    return nodes


def _node_sid(routing: Members, prefix: Members) -> int | None:
    """An index counts from the start of the router's own block of labels."""
    sid = _whole(prefix, "pref-sid")
    if sid is None or _whole(prefix, "algo"):
        return None
    if _flags(prefix) & _PREFIX_SID_IS_LABEL:
        return sid
    first, size = _whole(routing, "srgb-lower"), _whole(routing, "srgb-size")
    return first + sid if first and size and sid < size else None


def _edge(entry: Members) -> _Edge | None:
    te = entry.child("edge-attributes")
    entry.skip("edge-id", "advertised-router")
    router, far_router = entry.text("local-vertex-id"), entry.text("remote-vertex-id")
    for name in ("address", "address-v6", "identifier"):
        if router and (port := te.text(f"local-{name}")):
            return _Edge(entry, router, port, far_router, te.text(f"remote-{name}"), name != "identifier")
    return None


def _links(entries: list[Members], nodes: dict[str, SketchNode], remarks: Remarks) -> list[SketchLink]:
    """A router that is cut off cannot withdraw its edges, so each counts only while its far end has one."""
    edges = []
    for entry in entries:
        if (edge := _edge(entry)) and edge.router in nodes:
            edges.append(edge)
        else:
            remarks.add(entry.path, "left out, for it has no router or no interface")
            _pass_over(entry)
    by_near, by_far = {edge.near: edge for edge in edges}, {edge.far: edge for edge in edges}
    links = []
    for edge in edges:
        # While OSPF converges, only one of the two edges may know the other.
        other = by_near.get(edge.far) if edge.far_port else by_far.get(edge.near)
        far_router, far_port = (other.router, other.port) if other else (edge.far_router, edge.far_port)
        source = nodes[edge.router].key
        if far_router not in nodes or not far_port:
            remarks.add(f"{source}/{edge.port}", "left out, for its far end is not known")
            _pass_over(edge.entry)
            continue
        links.append(link := between_ports(source, edge.port, nodes[far_router].key, far_port))
        if edge.numbered:
            link.attributes |= {"local_address": edge.port, "remote_address": far_port}
        if other is None:
            link.attributes["status"] = "down"
            remarks.add(link.id, "down, for its far end does not advertise it")
        elif other.far_port not in (None, edge.port):
            remarks.add(link.id, "on a LAN, where FRR lists only one neighbour of each router")
        _describe(link, edge, remarks)
    return links


def _pass_over(entry: Members) -> None:
    """Its own warning covers all that it holds."""
    entry.child("edge-attributes").rest()
    entry.rest()


def _describe(link: SketchLink, edge: _Edge, remarks: Remarks) -> None:
    """An edge with no bandwidth has yet to get its attributes, so it does not say that it has none."""
    te = edge.entry.child("edge-attributes")
    stated: dict[str, Any] = {
        "adjacency_sid": _adjacency_sid(edge),
        "tags": list(admin_group_tags((_whole(te, "admin-group") or 0) & 0xFFFF_FFFF)),
    }
    if (capacity := _bps(te, "max-link-bandwidth")) is None:
        link.attributes |= {field: value for field, value in stated.items() if value}
    else:
        link.attributes |= stated | {"reservable_bps": _reservable(te, capacity, link, remarks)}
        set_capacity(link, capacity, remarks)
    link.delay_ms = _delay_ms(te, link, remarks)
    if metric := _whole(edge.entry, "metric"):
        link.attributes["igp_metric"] = metric
    if "srlgs" in te:
        link.attributes["srlgs"] = [group.required("srlg") for group in te.children("srlgs")]
        remarks.add(link.id, "FRR may have left the first SRLG out of its JSON; check them")


def _bps(members: Members, key: str) -> int | None:
    bytes_per_s = members.number(key, "a number of bytes/s")
    return None if bytes_per_s is None else int(bytes_per_s * 8)


def _reservable(te: Members, capacity: int, link: SketchLink, remarks: Remarks) -> int | None:
    if (reservable := _bps(te, "max-resv-link-bandwidth")) is None:
        return None
    if reservable > capacity:
        remarks.add(link.id, "more is reservable than the link carries, so its capacity is the limit")
    reservable = min(reservable, capacity)
    unreserved = [
        _bps(each, f"class-type-{priority}")
        for each in te.children("unreserved-bandwidth")
        for priority in range(8)
    ]
    if any(bps is not None and bps < reservable for bps in unreserved):
        remarks.add(link.id, "the routers have reserved some bandwidth, which was not subtracted")
    return reservable


def _delay_ms(te: Members, link: SketchLink, remarks: Remarks) -> float | None:
    """The largest that is stated: a guarantee cannot rest on a mean."""
    delays = {}
    for key in ("delay", "min-delay", "max-delay"):
        if (value := _whole(te, key)) is not None:
            delays[key] = value & ~_ANOMALOUS
            if delays[key] > _LONGEST_DELAY:
                raise te.refuse(key, f"{value} µs is more than a router can advertise")
            if value & _ANOMALOUS:
                remarks.add(link.id, "its router marks the delay as anomalous")
    if "max-delay" in delays:
        te.skip("jitter")
    elif delays:
        remarks.add(link.id, "only a mean delay is stated, and some packets may take longer")
    return max(delays.values()) / 1000 if delays else None


def _adjacency_sid(edge: _Edge) -> int | None:
    """The one without the backup flag, since fast reroute would take packets off their reserved path."""
    is_isis = (edge.entry.text("origin") or "").upper().startswith("ISIS")
    if is_isis:
        mask = _ISIS_IPV6 | _ISIS_BACKUP | _ISIS_IS_LABEL
        wanted = _ISIS_IS_LABEL | (_ISIS_IPV6 if ":" in edge.port else 0)
    else:
        mask, wanted = _OSPF_BACKUP | _OSPF_IS_LABEL, _OSPF_IS_LABEL
    found = []
    for each in edge.entry.children("segment-routing"):
        each.skip("weight")
        found.append((_flags(each) & mask, _whole(each, "adj-sid")))
    return next((sid for flags, sid in found if flags == wanted), None)

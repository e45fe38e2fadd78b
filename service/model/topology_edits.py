"""Derive one topology from another: by edits, or by a replacement. No flow is looked at."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from service.model import ports
from service.model.errors import InvalidRequest, NotFound, Refusal, unknown_name
from service.model.network import Link, Node, Topology

Element = TypeVar("Element", Node, Link)
_ENDS = attrgetter("source", "target", "source_port", "target_port")


class Patch(NamedTuple):
    values: Mapping[str, Any]
    """By the model's names."""
    clear_overrides: bool = False
    learned: bool = False
    """From the network itself, and not from an operator: it yields to overrides, and makes none."""


class Editor:
    """Collects edits to a topology, which it leaves untouched. After an error, throw it away.

    `place` is where the edit stands in its request, such as "add_links[2].", for naming a field at fault.
    Without one, the edit is the whole request, and an id that is unknown is that of its URL.
    """

    def __init__(self, topology: Topology) -> None:
        self._original = topology
        self._patched_nodes: dict[str, Node] = {}
        self._patched_links: dict[str, Link] = {}
        self._nodes: MutableMapping[str, Node] = ChainMap(self._patched_nodes, nodes_by_id(topology))  # type: ignore[arg-type]
        self._links: MutableMapping[str, Link] = ChainMap(self._patched_links, topology.declared_links)  # type: ignore[arg-type]

    def topology(self) -> Topology:
        old = self._original
        if isinstance(self._links, ChainMap):
            return old.patched(self._patched_nodes.values(), self._patched_links.values())
        ports.share_ports(self._nodes, self._links)
        return Topology(self._nodes.values(), self._links.values(), **old.settings)

    def add_node(self, node: Node) -> None:
        if not _is_there("node", self._nodes, node):
            self._reshape()
            self._nodes[node.id] = node

    def add_link(self, link: Link, place: str = "") -> None:
        self._check_ends(link, place)
        if not _is_there("link", self._links, ports.as_moved(link, self._links)):
            self._reshape()
            self._links[link.id] = link

    def remove_node(self, node_id: str, place: str = "") -> None:
        """With its links, and the pseudo-nodes of its shared ports with theirs."""
        find("node", self._nodes, node_id, place)
        self._reshape()
        own = (
            link.id for link in self._links.values() if node_id in (link.source, link.target) and link.is_port
        )
        gone = {node_id, *own}
        self._nodes = {name: node for name, node in self._nodes.items() if name not in gone}
        self._links = {
            name: link for name, link in self._links.items() if gone.isdisjoint((link.source, link.target))
        }

    def remove_link(self, link_id: str, place: str = "") -> None:
        """That of a shared port takes the links behind it along."""
        if find("link", self._links, link_id, place).is_port:
            self.remove_node(link_id)
        else:
            self._reshape()
            del self._links[link_id]

    def patch_node(self, node_id: str, patch: Patch, place: str = "") -> None:
        self._nodes[node_id] = _patched(find("node", self._nodes, node_id, place), patch, place)

    def patch_link(self, link_id: str, patch: Patch, place: str = "") -> None:
        link = _patched(find("link", self._links, link_id, place), patch, place)
        self._check_ends(link, place)
        if not patch.learned and (patch.values.get("reservable_limit") or 0) > link.capacity:
            message = f"must not exceed the capacity of link {link_id!r}, {link.capacity} bit/s"
            raise InvalidRequest(f"{place}reservable_bps", message)
        old = self._links[link_id]
        if _ENDS(link) != _ENDS(old):
            if old.is_port:
                raise InvalidRequest(
                    f"{place}id", "stands for a shared port; change the links behind it instead"
                )
            self._reshape()
            link = self._off_ports_left(old, link)
        elif not link.is_port:
            self._let_ports_follow(old, link)
        self._links[link_id] = link

    def patch_srlg(self, group: str, patch: Patch, place: str = "") -> None:
        old = self._original
        listed = [*(old.links[index].id for index in old.by_srlg.get(group, ())), *self._patched_links]
        names = dict.fromkeys(listed) if isinstance(self._links, ChainMap) else self._links
        members = [name for name in names if group in self._links[name].srlgs]
        if not members:
            known = old.by_srlg
            raise InvalidRequest(place.removesuffix("."), unknown_name("SRLG", group, known))
        for link_id in members:
            self.patch_link(link_id, patch, place)

    def patch_circuit(self, name: str, patch: Patch, place: str = "") -> None:
        """Every link of the circuit, as the topology had it before these edits."""
        cables = self._original.cables
        if not (members := cables.links(name)):
            raise InvalidRequest(place.removesuffix("."), unknown_name("circuit", name, cables.names()))
        self._patch_together(members, patch, place)

    def patch_circuit_of(self, link_id: str, patch: Patch, place: str = "") -> None:
        """As `patch_circuit`, for the cable of this link, which need have no name."""
        find("link", self._original.declared_links, link_id, place)
        cable, *others = self._original.cables.of(link_id)
        if others:
            message = f"any of several parallel links may be the way back of {link_id!r}"
            advice = "give the two directions of each cable a circuit, or name the links one by one"
            raise InvalidRequest(place.removesuffix("."), f"{message}; {advice}")
        self._patch_together(self._original.cables.links(cable), patch, place)

    def _patch_together(self, link_ids: Sequence[str], patch: Patch, place: str) -> None:
        for field in ("id", "source", "target", "source_port", "target_port"):
            if field in patch.values:
                raise InvalidRequest(place + field, "differs between a circuit's links; patch each of them")
        for link_id in link_ids:
            if link_id in self._links:  # an earlier edit may have removed it
                self.patch_link(link_id, patch, place)

    def _let_ports_follow(self, old: Link, new: Link) -> None:
        """So that correcting the speed of a port's links corrects that of the port."""
        original = self._original
        for node in (new.source, new.target):
            if ports.is_pseudo_node(self._links, node) and node in original.node_index:
                names = {original.links[index].id for index in original.links_at(node)} - {node, new.id}
                others = [self._links[name] for name in names if name in self._links]
                self._links[node] = ports.following(self._links[node], [old, *others], [new, *others])

    def _off_ports_left(self, old: Link, new: Link) -> Link:
        """An end whose port has changed goes back from the pseudo-node to the real one."""
        for end in ("source", "target"):
            node, port = getattr(new, end), f"{end}_port"
            if getattr(new, port) != getattr(old, port) and ports.is_pseudo_node(self._links, node):
                own = self._links[node]
                new = replace(new, igp_metric=new.igp_metric + own.igp_metric, **{end: getattr(own, end)})
        return new

    def _reshape(self) -> None:
        """From here on the edits are more than patches, and the whole topology is built anew."""
        if isinstance(self._links, ChainMap):
            self._nodes = {node.id: node for node in self._original.nodes} | self._patched_nodes
            self._links = {
                link.id: link for link in self._original.declared_links.values()
            } | self._patched_links

    def _check_ends(self, link: Link, place: str) -> None:
        for end, node_id in (("source", link.source), ("target", link.target)):
            if node_id not in self._nodes:
                raise InvalidRequest(place + end, unknown_name("node", node_id, self._nodes))
        if link.source == link.target:
            raise InvalidRequest(f"{place}target", "must differ from source")


class _NodesById(Mapping[str, Node]):
    def __init__(self, topology: Topology) -> None:
        self._topology = topology

    def __getitem__(self, node_id: str) -> Node:
        return self._topology.node(node_id)

    def __iter__(self) -> Iterator[str]:
        return iter(self._topology.node_index)

    def __len__(self) -> int:
        return len(self._topology.nodes)


def nodes_by_id(topology: Topology) -> Mapping[str, Node]:
    return _NodesById(topology)


def find(kind: str, known: Mapping[str, Element], name: str, place: str = "") -> Element:
    if name in known:
        return known[name]
    if place:
        raise InvalidRequest(place.removesuffix("."), unknown_name(kind, name, known))
    raise NotFound(f"{kind}_not_found", unknown_name(kind, name, known))


def replacement(old: Topology, new: Topology, *, keep_overrides: bool) -> Topology:
    """`new`, remembering what an operator patched in `old`.

    With `keep_overrides` those values win. Otherwise `new` wins, and an override ends where it disagrees.
    """
    merged = _merged(old, new, keep_overrides) if old.nodes else new
    shared = ports.with_shared_ports(merged)
    if shared is merged or not old.nodes:
        return shared
    return ports.with_shared_ports(
        _merged(old, shared, keep_overrides)
    )  # the ports' own links have overrides too


def _merged(old: Topology, new: Topology, keep_overrides: bool) -> Topology:
    merge: Callable[[Any, Any], Any] = _with_overrides if keep_overrides else _with_agreed_overrides
    nodes = [merge(old.node(node.id), node) if node.id in old.node_index else node for node in new.nodes]
    links, old_links = [], {link.id: link for link in old.declared_links.values()}
    for link in new.declared_links.values():
        merged = link
        if (before := old_links.get(link.id)) and (before.overrides or before.reservable_limit is not None):
            if (link.capacity, link.reservable_limit) == (before.capacity, stated_limit(before)):
                merged = replace(link, reservable_limit=before.reservable_limit)
            merged = merge(before, merged)
            ends = {merged.source, merged.target}
            if len(ends) < 2 or not ends <= new.node_index.keys():  # a patched end that no longer fits
                rest = tuple(name for name in merged.overrides if name not in ("source", "target"))
                merged = replace(merged, source=link.source, target=link.target, overrides=rest)
        links.append(merged)
    settings = new.settings
    if keep_overrides:  # few file formats can state these, and the defaults may not be safe
        settings["switch_time"] = old.switch_time if new.switch_time is None else new.switch_time
        settings["class_per_hop"] &= old.class_per_hop
    if (old.mtu, old.link_ids, list(old.node_index)) == (new.mtu, new.link_ids, list(new.node_index)):
        changed = [link for link in links if link != old_links[link.id]]
        if all(_ENDS(link) == _ENDS(old_links[link.id]) for link in changed):
            return old.patched([node for node in nodes if node != old.node(node.id)], changed, **settings)
    return Topology(nodes, links, **settings)


def stated_limit(link: Link) -> int | None:
    """The limit as a whole topology states it, which is never above the capacity."""
    return None if link.reservable_limit is None else link.reservable


def _with_overrides(old: Element, new: Element) -> Element:
    return replace(new, overrides=old.overrides, **{name: getattr(old, name) for name in old.overrides})


def _with_agreed_overrides(old: Element, new: Element) -> Element:
    agreed = tuple(name for name in old.overrides if getattr(old, name) == getattr(new, name))
    return replace(new, overrides=agreed) if agreed else new


def _is_there(kind: str, known: Mapping[str, Element], element: Element) -> bool:
    """Adding what is already there changes nothing, so that a request can be sent again."""
    existing = known.get(element.id)
    if existing is not None and replace(existing, overrides=()) != element:
        detail = f"{kind} {element.id!r} exists with other attributes; patch it, or choose another id"
        raise Refusal(f"{kind}_id_conflict", detail)
    return existing is not None


def _with_learned(element: Element, values: Mapping[str, Any]) -> Element:
    """No override keeps up what has failed. One that says `up` ends, so that the status can come back."""
    overrides = element.overrides
    taken = {name: value for name, value in values.items() if name not in overrides}
    if values.get("status") == "down":
        taken["status"] = "down"
        if element.status == "up":
            overrides = tuple(name for name in overrides if name != "status")
    return replace(element, overrides=overrides, **taken)


def _patched(element: Element, patch: Patch, place: str) -> Element:
    if patch.learned:
        return _with_learned(element, patch.values)
    changed: dict[str, Any] = {
        name: value for name, value in patch.values.items() if getattr(element, name) != value
    }
    if "id" in changed:
        raise InvalidRequest(f"{place}id", "cannot change; remove this one and add another, in one change")
    overrides = {*changed, *(() if patch.clear_overrides else element.overrides)}
    if patch.values.get("reservable_limit", 0) is None:
        overrides.discard("reservable_limit")
    return replace(element, overrides=tuple(sorted(overrides)), **changed)

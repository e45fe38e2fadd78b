"""Derive one topology from another: by edits, or by a replacement. No flow is looked at."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from service.model.errors import InvalidRequest, NotFound, Refusal, unknown_name
from service.model.network import Link, Node, Topology

Element = TypeVar("Element", Node, Link)


class Patch(NamedTuple):
    values: Mapping[str, Any]
    """By the model's names."""
    clear_overrides: bool = False


class Editor:
    """Collects edits to a topology, which it leaves untouched. After an error, throw it away.

    `place` is where the edit stands in its request, such as "add_links[2].", for naming a field at fault.
    Without one, the edit is the whole request, and an id that is unknown is that of its URL.
    """

    def __init__(self, topology: Topology) -> None:
        self._original = topology
        self._nodes = {node.id: node for node in topology.nodes}
        self._links = dict(topology.declared_links)

    def topology(self) -> Topology:
        old = self._original
        return Topology(self._nodes.values(), self._links.values(), **old.settings)

    def add_node(self, node: Node) -> None:
        _add("node", self._nodes, node)

    def add_link(self, link: Link, place: str = "") -> None:
        self._check_ends(link, place)
        _add("link", self._links, link)

    def remove_node(self, node_id: str, place: str = "") -> None:
        """With its links."""
        del self._nodes[find("node", self._nodes, node_id, place).id]
        self._links = {
            name: link for name, link in self._links.items() if node_id not in (link.source, link.target)
        }

    def remove_link(self, link_id: str, place: str = "") -> None:
        del self._links[find("link", self._links, link_id, place).id]

    def patch_node(self, node_id: str, patch: Patch, place: str = "") -> None:
        self._nodes[node_id] = _patched(find("node", self._nodes, node_id, place), patch, place)

    def patch_link(self, link_id: str, patch: Patch, place: str = "") -> None:
        link = _patched(find("link", self._links, link_id, place), patch, place)
        self._check_ends(link, place)
        if (patch.values.get("reservable_limit") or 0) > link.capacity:
            message = f"must not exceed the capacity of link {link_id!r}, {link.capacity} bit/s"
            raise InvalidRequest(f"{place}reservable_bps", message)
        self._links[link_id] = link

    def patch_srlg(self, group: str, patch: Patch, place: str = "") -> None:
        members = [link.id for link in self._links.values() if group in link.srlgs]
        if not members:
            known = {name for link in self._links.values() for name in link.srlgs}
            raise InvalidRequest(place.removesuffix("."), unknown_name("SRLG", group, known))
        for link_id in members:
            self.patch_link(link_id, patch, place)

    def _check_ends(self, link: Link, place: str) -> None:
        for end, node_id in (("source", link.source), ("target", link.target)):
            if node_id not in self._nodes:
                raise InvalidRequest(place + end, unknown_name("node", node_id, self._nodes))
        if link.source == link.target:
            raise InvalidRequest(f"{place}target", "must differ from source")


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
    merge: Callable[[Any, Any], Any] = _with_overrides if keep_overrides else _with_agreed_overrides
    nodes = [merge(old.node(node.id), node) if node.id in old.node_index else node for node in new.nodes]
    links = []
    for link in new.declared_links.values():
        merged = link
        if before := old.declared_links.get(link.id):
            if (link.capacity, link.reservable_limit) == (before.capacity, stated_limit(before)):
                merged = replace(link, reservable_limit=before.reservable_limit)
            merged = merge(before, merged)
            ends = {merged.source, merged.target}
            if len(ends) < 2 or not ends <= new.node_index.keys():  # a patched end that no longer fits
                rest = tuple(name for name in merged.overrides if name not in ("source", "target"))
                merged = replace(merged, source=link.source, target=link.target, overrides=rest)
        links.append(merged)
    settings = new.settings
    if keep_overrides and new.switch_time is None:  # few file formats can state it
        settings["switch_time"] = old.switch_time
    return Topology(nodes, links, **settings)


def stated_limit(link: Link) -> int | None:
    """The limit as a whole topology states it, which is never above the capacity."""
    return None if link.reservable_limit is None else link.reservable


def _with_overrides(old: Element, new: Element) -> Element:
    return replace(new, overrides=old.overrides, **{name: getattr(old, name) for name in old.overrides})


def _with_agreed_overrides(old: Element, new: Element) -> Element:
    agreed = tuple(name for name in old.overrides if getattr(old, name) == getattr(new, name))
    return replace(new, overrides=agreed) if agreed else new


def _add(kind: str, known: dict[str, Element], element: Element) -> None:
    """Adding what is already there changes nothing, so that a request can be sent again."""
    existing = known.setdefault(element.id, element)
    if replace(existing, overrides=()) != element:
        detail = f"{kind} {element.id!r} exists with other attributes; patch it, or choose another id"
        raise Refusal(f"{kind}_id_conflict", detail)


def _patched(element: Element, patch: Patch, place: str) -> Element:
    changed: dict[str, Any] = {
        name: value for name, value in patch.values.items() if getattr(element, name) != value
    }
    if "id" in changed:
        raise InvalidRequest(f"{place}id", "cannot change; remove this one and add another, in one change")
    overrides = {*changed, *(() if patch.clear_overrides else element.overrides)}
    if patch.values.get("reservable_limit", 0) is None:
        overrides.discard("reservable_limit")
    return replace(element, overrides=tuple(sorted(overrides)), **changed)

"""How one topology differs from another."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any, Literal, NamedTuple

from service.model.bulk import frozen
from service.model.network import Link, Node, Topology
from service.model.topology_edits import nodes_by_id

Attributes = dict[str, Any]
_Kind = Literal["network", "node", "link"]


class Difference(NamedTuple):
    """Holds the attributes that differ, by the model's names. What is added or removed has all of them."""

    kind: _Kind
    id: str | None
    before: Attributes | None
    after: Attributes | None

    def __str__(self) -> str:
        subject = "the network's settings" if self.id is None else f"{self.kind} {self.id!r}"
        if self.before is None or self.after is None:
            return f"{subject} was {'added' if self.before is None else 'removed'}"
        status = self.after.get("effective_status") or self.after.get("status")
        return f"{subject} is {status}" if status else f"{subject} changed"


def differences(old: Topology, new: Topology) -> list[Difference]:
    """A link also has an `effective_status`, so a node's failure lists its links. Order is ignored."""
    found = [*_compared("network", None, old.settings, new.settings)]
    node_ids: Iterable[str]
    link_ids: Iterable[str]
    if patches := new.patches_since(old):
        node_ids, link_ids = [new.nodes[at].id for at in patches[0]], [new.links[at].id for at in patches[1]]
    else:
        node_ids, link_ids = old.node_index | new.node_index, old.link_index | new.link_index
    old_nodes, new_nodes = nodes_by_id(old), nodes_by_id(new)
    for name in node_ids:
        if (before := old_nodes.get(name)) != (after := new_nodes.get(name)):
            found += _compared("node", name, _attributes(before), _attributes(after))
    for name in link_ids:
        was, now = _link_in(old, name), _link_in(new, name)
        if was != now:
            found += _compared("link", name, _link_attributes(was), _link_attributes(now))
    return found


def with_differences(old: Topology, changes: Iterable[Difference]) -> Topology:
    """What `differences` compared `old` with, if that was a patch of it."""
    nodes, links, settings = [], [], {}
    for kind, name, _, after in changes:
        values: Attributes = {key: frozen(value) for key, value in (after or {}).items()}
        values.pop("effective_status", None)
        if name is None:
            settings = values
        elif kind == "node":
            nodes.append(replace(old.node(name), **values))
        else:
            links.append(replace(old.declared_links[name], **values))
    return old.patched(nodes, links, **settings)


def _attributes(element: Node | Link | None, **more: Any) -> Attributes | None:
    if element is None:
        return None
    names = (field.name for field in fields(element))
    return {name: getattr(element, name) for name in names if name not in ("id", "qfq_packets")} | more


def _link_in(topology: Topology, link_id: str) -> tuple[Link, str] | None:
    if link_id not in topology.link_index:
        return None
    link = topology.link(link_id)
    return link if link.status == "up" else topology.declared_links[link_id], link.status


def _link_attributes(found: tuple[Link, str] | None) -> Attributes | None:
    return None if found is None else _attributes(found[0], effective_status=found[1])


def _compared(
    kind: _Kind, name: str | None, before: Attributes | None, after: Attributes | None
) -> Iterator[Difference]:
    if before is None or after is None:
        yield Difference(kind, name, before, after)
    elif keys := [key for key in before if before[key] != after[key]]:
        yield Difference(kind, name, {key: before[key] for key in keys}, {key: after[key] for key in keys})

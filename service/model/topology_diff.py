"""How one topology differs from another."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, Literal, NamedTuple

from service.model.network import Link, Node, Topology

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
    old_nodes, new_nodes = ({node.id: node for node in each.nodes} for each in (old, new))
    for name in old_nodes | new_nodes:
        if (before := old_nodes.get(name)) != (after := new_nodes.get(name)):
            found += _compared("node", name, _attributes(before), _attributes(after))
    for name in old.declared_links | new.declared_links:
        was, now = _link_in(old, name), _link_in(new, name)
        if was != now:
            found += _compared("link", name, _link_attributes(was), _link_attributes(now))
    return found


def _attributes(element: Node | Link | None, **more: Any) -> Attributes | None:
    if element is None:
        return None
    names = (field.name for field in fields(element))
    return {name: getattr(element, name) for name in names if name not in ("id", "qfq_packets")} | more


def _link_in(topology: Topology, link_id: str) -> tuple[Link, str] | None:
    link = topology.declared_links.get(link_id)
    return None if link is None else (link, topology.link(link_id).status)


def _link_attributes(found: tuple[Link, str] | None) -> Attributes | None:
    return None if found is None else _attributes(found[0], effective_status=found[1])


def _compared(
    kind: _Kind, name: str | None, before: Attributes | None, after: Attributes | None
) -> Iterator[Difference]:
    if before is None or after is None:
        yield Difference(kind, name, before, after)
    elif keys := [key for key in before if before[key] != after[key]]:
        yield Difference(kind, name, {key: before[key] for key in keys}, {key: after[key] for key in keys})

"""Nodes, links, edits and their outcomes, between the wire and the model."""

from collections.abc import Iterable, Mapping
from typing import Any

from api_schemas import topology as wire
from api_schemas.changes import ChangeRequest
from service.api.http.responses import Fields
from service.api.http.units import to_ms, to_seconds
from service.api.topology import present
from service.model.flow import Allocation, Flow
from service.model.moves import Move
from service.model.network import Link, Node, Topology
from service.model.snapshot import Snapshot
from service.model.topology_edits import Editor, Patch, stated_limit
from service.operations.topology.changes import Outcome

_WIRE_NAMES = {
    "capacity": "capacity_bps",
    "delay": "delay_ms",
    "reservable_limit": "reservable_bps",
    "mtu": "mtu_bytes",
}
_MODEL_NAMES = {on_wire: inside for inside, on_wire in _WIRE_NAMES.items()}


def parse_node(body: wire.Node) -> Node:
    return Node(**_inside(body))


def parse_link(body: wire.Link) -> Link:
    return Link(**_inside(body))


def parse_patch(body: wire.LinkPatch | wire.NodePatch) -> Patch:
    stated = body.model_fields_set - {"clear_overrides"}
    return Patch(_inside((name, getattr(body, name)) for name in stated), body.clear_overrides)


def apply_edits(body: ChangeRequest, editor: Editor) -> None:
    for field, remove in (("remove_links", editor.remove_link), ("remove_nodes", editor.remove_node)):
        names = getattr(body, field)
        for name, at in {name: at for at, name in enumerate(names)}.items():
            remove(name, f"{field}[{at}].")
    for new_node in body.add_nodes:
        editor.add_node(parse_node(new_node))
    for at, new_link in enumerate(body.add_links):
        editor.add_link(parse_link(new_link), f"add_links[{at}].")
    for field, patch in (
        ("patch_nodes", editor.patch_node),
        ("patch_srlgs", editor.patch_srlg),
        ("patch_links", editor.patch_link),
    ):
        for name, values in getattr(body, field).items():
            patch(name, parse_patch(values), f"{field}.{name}.")


def topology(value: Topology) -> Fields:
    """With each link's own status."""
    links = value.declared_links.values()
    return present.topology(value) | {
        "links": [present.link(link) | {"reservable_bps": stated_limit(link)} for link in links],
    }


def node_state(node: Node) -> Fields:
    return present.node(node) | {"overrides": _on_wire(node.overrides)}


def link_state(snapshot: Snapshot, link: Link) -> Fields:
    """`link` is one of the topology's `declared_links`."""
    return present.link_state(snapshot, link) | {
        "effective_status": snapshot.topology.link(link.id).status,
        "overrides": _on_wire(link.overrides),
        "reservable_limit_bps": link.reservable_limit,
    }


def report(outcome: Outcome) -> Fields:
    return {
        "dry_run": outcome.dry_run,
        "revision": outcome.revision,
        "changes": [topology_change(each._asdict()) for each in outcome.differences],
        "moves": [flow_move(before, move) for before, move in outcome.moves],
        "down": outcome.down,
        "still_draining": outcome.still_draining,
    }


def topology_change(difference: Mapping[str, Any]) -> Fields:
    """A `TopologyChange`, from a `Difference` as the log holds it."""
    before, after = difference["before"], difference["after"]
    return {
        **difference,
        "change": "added" if before is None else "removed" if after is None else "changed",
        "before": before and _outside(before),
        "after": after and _outside(after),
    }


def flow_move(before: Flow, move: Move) -> Fields:
    after = move.flow
    return {
        "id": after.id,
        "kind": move.kind,
        "cause": move.cause,
        "reason_code": after.reason_code,
        "reason": after.reason,
        "hops_before": _hops(before.route.allocation),
        "hops_after": _hops(after.route.allocation),
        "backup_hops_before": before.route.backup and _hops(before.route.backup),
        "backup_hops_after": after.route.backup and _hops(after.route.backup),
    }


def _hops(allocation: Allocation) -> list[Fields]:
    return [{"link": link, "rate_bps": rate} for link, rate in zip(*allocation, strict=True)]


def _inside(fields: Iterable[tuple[str, Any]]) -> Fields:
    values: Fields = {_MODEL_NAMES.get(name, name): tuple(v) if type(v) is list else v for name, v in fields}
    if "delay" in values:
        values["delay"] = to_seconds(values["delay"])
    return values


def _outside(values: Mapping[str, Any]) -> Fields:
    fields = {_WIRE_NAMES.get(name, name): value for name, value in values.items()}
    if "delay" in values:
        fields["delay_ms"] = to_ms(values["delay"])
    if "mtu" in values:
        fields["mtu_bytes"] = values["mtu"] // 8
    if "overrides" in values:
        fields["overrides"] = _on_wire(values["overrides"])
    return fields


def _on_wire(names: Iterable[str]) -> list[str]:
    return [_WIRE_NAMES.get(name, name) for name in names]

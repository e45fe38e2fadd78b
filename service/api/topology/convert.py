"""Topologies, edits and their outcomes, between the wire and the model."""

from collections.abc import Iterator, Mapping
from typing import Any

from api_schemas import topology as wire
from api_schemas.changes import ChangeReport, ChangeRequest, FlowMove, NetworkChanged, TopologyChange
from service.api.http.responses import Fields, moment, page, whole_bytes
from service.formats import large_topology
from service.formats.wire import LINK, NETWORK_SETTINGS, NODE, Conversion, to_ms
from service.model import programming
from service.model.classes import buffer_while_retiring, class_shares, retiring_share, shaped_work, totals
from service.model.flow import Allocation, Flow, Move, Start
from service.model.network import Link, Node, Topology
from service.model.queues import ClassShare, Retiring
from service.model.schedulers.drr import Round
from service.model.snapshot import Snapshot
from service.model.topology_edits import Editor, Patch, stated_limit
from service.operations.topology.changes import ChangeOutcome
from service.operations.topology.networks import LinkQueues

_BY_KIND: dict[str, Conversion[Any, Any]] = {"network": NETWORK_SETTINGS, "node": NODE, "link": LINK}


def parse_patch(body: wire.LinkPatch | wire.NodePatch) -> Patch:
    conversion = LINK if isinstance(body, wire.LinkPatch) else NODE
    values = ((name, getattr(body, name)) for name in body.model_fields_set - {"clear_overrides"})
    return Patch(conversion.values_to_model(values), body.clear_overrides)


def apply_edits(body: ChangeRequest, editor: Editor) -> None:
    for field, remove in (("remove_links", editor.remove_link), ("remove_nodes", editor.remove_node)):
        names = getattr(body, field)
        for name, at in {name: at for at, name in enumerate(names)}.items():
            remove(name, f"{field}[{at}].")
    for new_node in body.add_nodes:
        editor.add_node(NODE.to_model(new_node))
    for at, new_link in enumerate(body.add_links):
        editor.add_link(LINK.to_model(new_link), f"add_links[{at}].")
    for field, patch in (
        ("patch_nodes", editor.patch_node),
        ("patch_srlgs", editor.patch_srlg),
        ("patch_circuits", editor.patch_circuit),
        ("patch_circuits_of", editor.patch_circuit_of),
        ("patch_links", editor.patch_link),
    ):
        for name, values in getattr(body, field).items():
            patch(name, parse_patch(values), f"{field}.{name}.")


def topology(value: Topology) -> wire.Topology:
    nodes, links = list(map(NODE.to_wire, value.nodes)), list(_declared_links(value))
    return wire.Topology(**NETWORK_SETTINGS.to_wire(value) | {"nodes": nodes, "links": links})


def topology_json(value: Topology) -> bytes:
    """That of `topology(value)`, in a fraction of the memory."""
    nodes = map(NODE.to_wire, value.nodes)
    return large_topology.write(NETWORK_SETTINGS.to_wire(value), nodes, _declared_links(value))


def _declared_links(value: Topology) -> Iterator[Fields]:
    """With each link's own status."""
    for link in value.declared_links.values():
        yield LINK.to_wire(link) | {"reservable_bps": stated_limit(link)}


def node_state(node: Node) -> wire.NodeState:
    return wire.NodeState(**NODE.to_wire(node), overrides=NODE.wire_names(node.overrides))


def link_state(snapshot: Snapshot, link: Link) -> Fields:
    """A `LinkState`, of one of the topology's `declared_links`. A page of them validates quicker as one."""
    return LINK.to_wire(link) | {
        "effective_status": snapshot.topology.link(link.id).status,
        "overrides": LINK.wire_names(link.overrides),
        "reservable_limit_bps": link.reservable_limit,
        "reservable_bps": link.reservable,
        "reserved_bps": snapshot.reserved(link.id),
        "free_bps": snapshot.free(link.id),
        "flows": int(snapshot.load["flows"][snapshot.topology.link_index[link.id]]),
    }


def schedule(queues: LinkQueues) -> wire.Schedule:
    (head, snapshot), link = queues.view, queues.link
    turn = Round.of(link, snapshot.topology.mtu, queues.least_rate)
    in_classes = link.queueing.uses_classes

    def programmed(flow_id: str, route_id: int, rate: int, buffer: float, share: ClassShare | None) -> Fields:
        return {
            "flow": flow_id,
            "route_id": route_id,
            "rate_bps": rate,
            "weight": programming.weight(link, rate),
            "quantum_bytes": turn and turn.quantum(rate),
            "buffer_bytes": whole_bytes(buffer),
            "traffic_class": share and share.traffic_class,
            "burst_bytes": share and whole_bytes(share.burst),
        }

    def queue(flow: Flow) -> Fields:
        held, start = next(part for part in flow.route.parts if link.id in part[0].links)
        hop, (route_id, usable_from) = held.links.index(link.id), start or Start(0)
        buffer = programming.buffers(snapshot.topology, flow.request, held)[hop]
        state = {"backup": held is flow.route.backup, "usable_from": moment(usable_from)}
        share = class_shares(snapshot.topology, flow.request, held).get(link.id)
        return programmed(flow.id, route_id, held.rates[hop], buffer, share) | state

    booked = snapshot.rates_on(link.id) if turn else [snapshot.reserved(link.id)]
    rest = programming.best_effort(link, turn, [*booked, *(each.rate for each in queues.retiring)])
    fields = {
        **page(queues.flows, queue),
        "link": link.id,
        "scheduler": link.scheduler,
        "capacity_bps": link.capacity,
        "revision": head.revision,
        "retiring": [
            programmed(
                each.flow,
                each.route_id,
                each.rate,
                each.buffer,
                retiring_share(link, each) if in_classes else None,
            )
            | {"until": moment(each.until)}
            for each in queues.retiring
        ],
        "classes": _class_queues(snapshot, link, queues.retiring) if in_classes else [],
        "changes_at": moment(queues.changes_at),
        "least_quantum_bytes": link.queueing.least_quantum(link, snapshot.topology.mtu),
        "best_effort_queues": link.best_effort_queues,
        "best_effort_weight": rest.weight,
        "best_effort_quantum_bytes": rest.quantum,
        "best_effort_note": rest.note,
    }
    return wire.Schedule.model_validate(fields)


def _class_queues(snapshot: Snapshot, link: Link, retiring: list[Retiring]) -> list[wire.ClassQueue]:
    topology, cells = snapshot.topology, snapshot.classes.by_link.get(link.id, {})
    return [
        wire.ClassQueue(
            traffic_class=k,
            budget_ms=to_ms(link.classes[k][0]),
            buffer_bytes=whole_bytes(buffer_while_retiring(link, topology.mtu, k, retiring)),
            flows=flows,
            rate_bps=rate,
            burst_bytes=whole_bytes(burst),
            worst_ms=to_ms(shaped_work(topology, link, cells, k) / link.capacity) if flows else None,
        )
        for k, (flows, burst, rate) in enumerate(totals(link, cells))
    ]


def report(outcome: ChangeOutcome) -> ChangeReport:
    return ChangeReport(
        dry_run=outcome.dry_run,
        revision=outcome.revision,
        changes=[topology_change(each._asdict()) for each in outcome.differences],
        moves=[flow_move(before, move) for before, move in outcome.moves],
        down=list(outcome.down),
        still_draining=list(outcome.still_draining),
    )


def replaced(name: str, stated: Topology, outcome: ChangeOutcome) -> NetworkChanged:
    nodes, links = len(stated.nodes), len(stated.links)
    return NetworkChanged(name=name, nodes=nodes, links=links, flows=outcome.flows, **vars(report(outcome)))


def topology_change(difference: Mapping[str, Any]) -> TopologyChange:
    """From a `Difference` as the log holds it."""
    conversion, before, after = _BY_KIND[difference["kind"]], difference["before"], difference["after"]

    def attributes(values: Fields) -> Fields:
        fields = conversion.values_to_wire(values.items())
        if "overrides" in values:
            fields["overrides"] = conversion.wire_names(values["overrides"])
        return fields

    return TopologyChange(
        kind=difference["kind"],
        id=difference["id"],
        change="added" if before is None else "removed" if after is None else "changed",
        before=before and attributes(before),
        after=after and attributes(after),
    )


def flow_move(before: Flow, move: Move) -> FlowMove:
    after = move.flow
    fields = {
        "id": after.id,
        "kind": move.kind,
        "cause": move.cause,
        "reason_code": after.reason_code,
        "reason": after.reason,
        "hops_before": reserved_hops(before.route.allocation),
        "hops_after": reserved_hops(after.route.allocation),
        "backup_hops_before": reserved_hops(before.route.backup),
        "backup_hops_after": reserved_hops(after.route.backup),
        **timing(after),
    }
    return FlowMove.model_validate(fields)


def timing(flow: Flow) -> Fields:
    """The fields of `FlowTiming`."""
    path, backup = flow.route.start, flow.route.backup_start
    return {
        "route_id": path and path.route_id,
        "usable_from": path and moment(path.usable_from),
        "backup_route_id": backup and backup.route_id,
        "backup_usable_from": backup and moment(backup.usable_from),
        "switch_by": moment(flow.switch_by),
    }


def reserved_hops(allocation: Allocation | None) -> list[Fields] | None:
    """For a model that holds `ReservedHop`s to validate, which is quicker than building each."""
    if allocation is None:
        return None
    return [
        {"link": link, "rate_bps": rate, "traffic_class": k}
        for link, rate, k in zip(allocation.links, allocation.rates, allocation.hop_classes, strict=True)
    ]

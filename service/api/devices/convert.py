"""A device's flows and queues as wire models."""

from collections import defaultdict
from collections.abc import Iterator

from api_schemas.devices import NodeConfig, PortConfig
from service.api.http.responses import Fields, moment, whole_bytes
from service.api.topology.convert import schedule
from service.formats.wire import to_ms
from service.model.delay import jitters
from service.model.flow import Flow, Start
from service.model.matching import dscp, overlapping
from service.model.network import Link, Topology
from service.model.ports import is_pseudo_node
from service.model.queues import Retiring
from service.operations.devices import Device


def node_config(device: Device) -> NodeConfig:
    topology, overlaps = device.view.snapshot.topology, overlapping(device.flows)
    retiring = defaultdict(list)
    for queue in device.retiring:
        retiring[queue.flow].append(queue)
    ports = [
        PortConfig(
            interface=port.link.source_port,
            reservable_bps=port.link.reservable,
            shared=is_pseudo_node(topology.declared_links, port.link.target),
            schedule=schedule(port),
        )
        for port in device.ports
    ]
    paths = [
        path | {"overlaps": overlaps.get(flow.id)}
        for flow in device.flows
        for path in _paths(topology, device.node.id, flow, retiring[flow.id])
    ]
    changes = (port.changes_at for port in device.ports if port.changes_at)
    fields = {
        "node": device.node.id,
        "revision": device.view.head.revision,
        "changes_at": moment(min(changes, default=None)),
        "mtu_bytes": whole_bytes(topology.mtu),
        "delay_ms": to_ms(device.node.delay),
        "ports": ports,
        "paths": paths,
    }
    return NodeConfig.model_validate(fields)


def _paths(topology: Topology, node: str, flow: Flow, retiring: list[Retiring]) -> Iterator[Fields]:
    request = flow.request
    for held, start in flow.route.parts:
        links = list(map(topology.link, held.links))
        hop = next((at for at, link in enumerate(links) if link.source == node), None)
        if hop is None:
            continue
        route_id, usable_from = start or Start(0)
        # Two paths with one tag cannot be told apart, so the newer waits until the older is gone.
        waits = [q.until for q in retiring if q.route_id < route_id and dscp(q.route_id) == dscp(route_id)]
        jitter, _ = jitters(topology, request, held)[hop]
        yield {
            "flow": flow.id,
            "route_id": route_id,
            "backup": held is flow.route.backup,
            "match": request.match and request.match._asdict(),
            "dscp": dscp(route_id),
            "head_end": hop == 0,
            "policer": {
                "rate_bps": request.rate,
                "burst_bytes": whole_bytes(request.burst + request.rate * jitter),
            },
            "link": links[hop].id,
            "next_hop": _next_hop(topology, links[hop:]),
            "usable_from": moment(max([usable_from or 0, *waits]) or None),
            "switch_by": moment(flow.switch_by),
        }


def _next_hop(topology: Topology, onward: list[Link]) -> str | None:
    for link in onward:
        if link.remote_address or not is_pseudo_node(topology.declared_links, link.target):
            return link.remote_address
    return None

"""Wire models to the model's objects."""

from collections.abc import Sequence

import api_schemas as wire
from service.api.http.units import to_seconds
from service.model.errors import InvalidRequest, unknown_name
from service.model.flow import FlowRequest
from service.model.network import Link, Node, Topology


def flow_request(body: wire.FlowRequest) -> FlowRequest:
    return FlowRequest(
        source=body.source,
        destination=body.destination,
        rate=body.rate_bps,
        burst=body.burst_bytes * 8,
        deadline=to_seconds(body.deadline_ms),
        peak_rate=body.peak_rate_bps,
        slack=body.slack,
        algorithm=body.algorithm,
        objective=body.objective,
        exclude_links=tuple(body.exclude_links),
        exclude_nodes=tuple(body.exclude_nodes),
        max_hops=body.max_hops,
        exclude_srlgs=tuple(body.exclude_srlgs),
        require_tags=tuple(body.require_tags),
        exclude_tags=tuple(body.exclude_tags),
        waypoints=tuple(body.waypoints),
        protection=body.protection,
        priority=body.priority,
        preempt=body.preempt,
        lease=body.lease_s,
    )


def topology(body: wire.Topology) -> Topology:
    node_ids = _unique_ids("nodes", body.nodes)
    _unique_ids("links", body.links)
    for at, link in enumerate(body.links):
        for end, node_id in (("source", link.source), ("target", link.target)):
            if node_id not in node_ids:
                raise InvalidRequest(f"links[{at}].{end}", unknown_name("node", node_id, node_ids))
    return Topology(map(_node, body.nodes), map(_link, body.links), body.mtu_bytes * 8, body.default_slack)


def _unique_ids(field: str, items: Sequence[wire.Node | wire.Link]) -> dict[str, int]:
    first: dict[str, int] = {}
    for at, item in enumerate(items):
        if first.setdefault(item.id, at) != at:
            raise InvalidRequest(
                f"{field}[{at}].id", f"{item.id!r} is also the id of {field}[{first[item.id]}]"
            )
    return first


def _node(node: wire.Node) -> Node:
    return Node(node.id, to_seconds(node.delay_ms), node.name, node.lat, node.lon, status=node.status)


def _link(link: wire.Link) -> Link:
    return Link(
        id=link.id,
        source=link.source,
        target=link.target,
        capacity=link.capacity_bps,
        delay=to_seconds(link.delay_ms),
        scheduler=link.scheduler,
        reservable_limit=link.reservable_bps,
        rate_cost=link.rate_cost,
        fixed_cost=link.fixed_cost,
        igp_metric=link.igp_metric,
        best_effort_queues=link.best_effort_queues,
        drr_kappa=link.drr_kappa,
        srlgs=tuple(link.srlgs),
        tags=tuple(link.tags),
        status=link.status,
    )

"""The model's objects in the shape of the wire models."""

from service.api.http.responses import Fields, page
from service.api.http.units import to_ms, whole_bytes
from service.model import programming
from service.model.flow import Flow
from service.model.network import Link, Node, Topology
from service.model.snapshot import Snapshot
from service.operations.paging import Page
from service.operations.transaction.state import View


def node(value: Node) -> Fields:
    return {
        "id": value.id,
        "name": value.name,
        "delay_ms": to_ms(value.delay),
        "lat": value.lat,
        "lon": value.lon,
        "status": value.status,
    }


def link(value: Link) -> Fields:
    return {
        "id": value.id,
        "source": value.source,
        "target": value.target,
        "capacity_bps": value.capacity,
        "delay_ms": to_ms(value.delay),
        "scheduler": value.scheduler,
        "reservable_bps": value.reservable_limit,
        "rate_cost": value.rate_cost,
        "fixed_cost": value.fixed_cost,
        "igp_metric": value.igp_metric,
        "best_effort_queues": value.best_effort_queues,
        "drr_kappa": value.drr_kappa,
        "srlgs": value.srlgs,
        "tags": value.tags,
        "status": value.status,
    }


def link_state(snapshot: Snapshot, value: Link) -> Fields:
    return link(value) | {
        "reservable_bps": value.reservable,
        "reserved_bps": snapshot.reserved(value.id),
        "free_bps": snapshot.free(value.id),
        "flows": int(snapshot.load["flows"][snapshot.topology.link_index[value.id]]),
    }


def topology(value: Topology) -> Fields:
    return {
        "mtu_bytes": value.mtu // 8,
        "default_slack": value.default_slack,
        "nodes": list(map(node, value.nodes)),
        "links": list(map(link, value.listed_links)),
    }


def schedule(view: View, on: Link, flows: Page[Flow]) -> Fields:
    snapshot = view.snapshot

    def quantum_bytes(rate: int) -> float | None:
        bits = programming.quantum(snapshot, on, rate)
        return None if bits is None else bits / 8

    def queue(held: Flow) -> Fields:
        allocation = next(each for each in held.route.allocations if on.id in each.links)
        hop = allocation.links.index(on.id)
        rate = allocation.rates[hop]
        return {
            "flow": held.id,
            "backup": allocation is held.route.backup,
            "rate_bps": rate,
            "weight": programming.weight(on, rate),
            "quantum_bytes": quantum_bytes(rate),
            "buffer_bytes": whole_bytes(
                programming.buffers(snapshot.topology, held.request, allocation)[hop]
            ),
        }

    unreserved = on.capacity - snapshot.reserved(on.id)
    return page(flows, queue) | {
        "link": on.id,
        "scheduler": on.scheduler,
        "capacity_bps": on.capacity,
        "revision": view.head.revision,
        "best_effort_queues": on.best_effort_queues,
        "best_effort_weight": programming.weight(on, unreserved),
        "best_effort_quantum_bytes": quantum_bytes(unreserved),
    }

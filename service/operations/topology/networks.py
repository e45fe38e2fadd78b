"""List, read and delete networks. `service.operations.topology.changes` creates and changes them."""

from math import inf
from typing import NamedTuple

from service.model.errors import Refusal
from service.model.flow import Flow
from service.model.network import Link, Node, Topology
from service.model.queues import Marks, Retiring
from service.model.topology_edits import find, nodes_by_id
from service.operations import clock
from service.operations.paging import Page, Window
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks, StoredNetwork, View
from service.store.db.queues import read_marks, read_retiring
from service.store.db.reader import FlowFilter, Reader, Summary


def delete_network(network: StoredNetwork, *, force: bool) -> None:
    def check(draft: Draft) -> None:
        if draft.flows and not force:
            raise Refusal(
                "network_has_flows",
                f"network {network.name!r} holds {some_flows(list(draft.flows))};"
                " tear down its flows first, or pass force=true to delete them with it",
                flows=list(draft.flows),
            )

    network.delete(check)


def list_networks(networks: Networks, window: Window) -> Page[Summary]:
    """In order of creation."""
    with networks.database.read() as reader:
        return window.of_fetched(reader.summaries(window.after, window.lookahead))


def find_link(topology: Topology, link_id: str) -> Link:
    """With its own status."""
    return find("link", topology.declared_links, link_id)


def find_node(topology: Topology, node_id: str) -> Node:
    return find("node", nodes_by_id(topology), node_id)


class LinkQueues(NamedTuple):
    view: View
    link: Link
    flows: Page[Flow]
    retiring: list[Retiring]
    least_rate: float
    """What the quanta in force follow."""
    changes_at: float | None


def queues_on_link(network: StoredNetwork, link_id: str, window: Window) -> LinkQueues:
    with network.read() as (reader, view):
        return read_queues(reader, view, link_id, window, clock.now())


def read_queues(reader: Reader, view: View, link_id: str, window: Window, now: float) -> LinkQueues:
    snapshot, network_id = view.snapshot, view.head.network_id
    link = find_link(snapshot.topology, link_id)
    found = reader.flows(network_id, FlowFilter(link=link_id), window.after, window.lookahead)
    retiring = read_retiring(reader.connection, network_id, now, link_id)
    marks = read_marks(reader.connection, network_id, link_id).get(link_id, Marks()) if retiring else Marks()
    row = snapshot.load[snapshot.topology.link_index[link_id]]
    if row["flows"]:
        marks = marks._replace(least_rate=float(row["least_rate"]))
    elif marks.least_rate == inf:  # the link has changed its scheduler under these queues
        marks = marks._replace(least_rate=min((queue.rate for queue in retiring), default=inf))
    changes_at = min((queue.until for queue in retiring), default=None)
    return LinkQueues(view, link, window.of_fetched(found), retiring, marks.least_rate_at(now), changes_at)


def some_flows(flow_ids: list[str]) -> str:
    named = ", ".join(map(repr, flow_ids[:3]))
    more = f" and {len(flow_ids) - 3} more" if len(flow_ids) > 3 else ""
    return f"{'flow' if len(flow_ids) == 1 else 'flows'} {named}{more}"

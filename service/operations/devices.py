"""Read all that one device needs, as of one revision."""

from typing import NamedTuple

from service.model.flow import Flow
from service.model.network import Node
from service.model.queues import Retiring
from service.operations import clock
from service.operations.paging import Window
from service.operations.topology.networks import LinkQueues, find_node, read_queues
from service.operations.transaction.state import StoredNetwork, View
from service.store.db.queues import read_retiring
from service.store.db.reader import FlowFilter

_ALL = Window(0, 2**31 - 2)


class Device(NamedTuple):
    view: View
    node: Node
    ports: list[LinkQueues]
    flows: list[Flow]
    """Those that start, pass or end here, in order of admission."""
    retiring: list[Retiring]
    """Of the whole network."""


def read_device(network: StoredNetwork, node_id: str) -> Device:
    with network.read() as (reader, view):
        topology, network_id, now = view.snapshot.topology, view.head.network_id, clock.now()
        node = find_node(topology, node_id)
        links = sorted((topology.links[index] for index in topology.links_at(node_id)), key=lambda x: x.id)
        ports = [read_queues(reader, view, link.id, _ALL, now) for link in links if link.source == node_id]
        flows: dict[int, Flow] = {}
        for link in links:
            flows |= reader.flows(network_id, FlowFilter(link=link.id), _ALL.after, _ALL.lookahead)
        retiring = read_retiring(reader.connection, network_id, now)
    return Device(view, node, ports, [flows[seq] for seq in sorted(flows)], retiring)

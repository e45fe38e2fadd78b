"""The nodes and links of a network."""

from collections.abc import Iterator

from api_schemas.changes import ChangeReport, LinkChanged, NodeChanged
from api_schemas.client.errors import ResponseError
from api_schemas.client.session import Area, network_path
from api_schemas.common import Page
from api_schemas.devices import LinuxConfig, NodeConfig
from api_schemas.topology import Link, LinkPatch, LinkState, Node, NodePatch, NodeState, Schedule

_SCHEDULE_TRIES = 5


class Nodes(Area):
    def list(self, network: str) -> Iterator[NodeState]:
        return self._session.items(Page[NodeState], network_path(network, "nodes"))

    def get(self, network: str, node_id: str) -> NodeState:
        return self._session.call(NodeState, "GET", network_path(network, "nodes", node_id))

    def add(self, network: str, node: Node, *, dry_run: bool = False) -> NodeChanged:
        """Safe to repeat."""
        path = network_path(network, "nodes")
        return self._session.call(NodeChanged, "POST", path, node, dry_run=dry_run or None)

    def patch(self, network: str, node_id: str, patch: NodePatch, *, dry_run: bool = False) -> NodeChanged:
        """Only the fields that were set on `patch` are sent, a None among them."""
        path = network_path(network, "nodes", node_id)
        return self._session.call(NodeChanged, "PATCH", path, patch, dry_run=dry_run or None)

    def remove(self, network: str, node_id: str, *, dry_run: bool = False) -> ChangeReport:
        """Its links go with it."""
        path = network_path(network, "nodes", node_id)
        return self._session.call(ChangeReport, "DELETE", path, dry_run=dry_run or None)

    def config(self, network: str, node_id: str) -> NodeConfig:
        """Its queues, classifiers, policers and forwarding, as of one revision."""
        return self._session.call(NodeConfig, "GET", network_path(network, "nodes", node_id, "config"))

    def linux_config(self, network: str, node_id: str) -> LinuxConfig:
        """The same, as commands for a Linux router that has none of it yet."""
        path = network_path(network, "nodes", node_id, "config")
        return self._session.call(LinuxConfig, "GET", path, format="linux")


class Links(Area):
    def list(self, network: str) -> Iterator[LinkState]:
        return self._session.items(Page[LinkState], network_path(network, "links"))

    def get(self, network: str, link_id: str) -> LinkState:
        return self._session.call(LinkState, "GET", network_path(network, "links", link_id))

    def add(self, network: str, link: Link, *, dry_run: bool = False) -> LinkChanged:
        """Safe to repeat."""
        path = network_path(network, "links")
        return self._session.call(LinkChanged, "POST", path, link, dry_run=dry_run or None)

    def patch(self, network: str, link_id: str, patch: LinkPatch, *, dry_run: bool = False) -> LinkChanged:
        """Only the fields that were set on `patch` are sent, a None among them."""
        path = network_path(network, "links", link_id)
        return self._session.call(LinkChanged, "PATCH", path, patch, dry_run=dry_run or None)

    def remove(self, network: str, link_id: str, *, dry_run: bool = False) -> ChangeReport:
        """Its flows move, or go down."""
        path = network_path(network, "links", link_id)
        return self._session.call(ChangeReport, "DELETE", path, dry_run=dry_run or None)

    def schedule(self, network: str, link_id: str) -> Schedule:
        """What to program on the link: all of its queues, as of one revision."""
        for _ in range(_SCHEDULE_TRIES):
            pages = self._session.pages(Schedule, network_path(network, "links", link_id, "schedule"))
            whole = next(pages)
            for page in pages:
                if page.revision != whole.revision:
                    break
                whole.items += page.items
            else:
                return whole.model_copy(update={"next": None})
        raise ResponseError(
            f"the network kept changing while the schedule of {link_id!r} was read; try again"
        )

"""All that the simulator knows of a network: what its API answers."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from api_schemas import Client, Flow, ResponseError, Schedule, Topology

_TRIES = 5


@dataclass
class Answers:
    topology: Topology
    flows: list[Flow]
    schedules: dict[str, Schedule]

    @property
    def changes_at(self) -> datetime | None:
        """When a schedule next changes by itself."""
        return min((each.changes_at for each in self.schedules.values() if each.changes_at), default=None)


def read(client: Client, network: str, also: Collection[str] = ()) -> Answers:
    """One revision's answers, with the schedules of the links that flows cross, and of those in `also`."""
    for _ in range(_TRIES):
        revision = client.events.poll(network, "now").revision
        topology, flows = client.networks.get(network), list(client.flows.list(network))
        wanted = {hop.link for flow in flows for hop in flow.hops}.union(also)
        links = [link.id for link in topology.links if link.id in wanted]
        schedules = {link: client.links.schedule(network, link) for link in links}
        if all(schedule.revision == revision for schedule in schedules.values()):
            return Answers(topology, flows, schedules)
    raise ResponseError(f"network {network!r} kept changing while it was read; try again")

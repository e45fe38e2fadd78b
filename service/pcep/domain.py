"""What all the sessions of one server share."""

import threading

from service.model.network import Topology
from service.model.segments import address_owners
from service.operations.transaction.state import Networks, StoredNetwork
from service.store.db.reader import Head


class Domain:
    def __init__(self, networks: Networks, name: str, burst: int, time_budget: float) -> None:
        self.networks, self.name, self.burst, self.time_budget = networks, name, burst, time_budget
        self.stopping = threading.Event()
        self.head: Head | None = None
        """As the listener last saw it. A session reads its flows again when this changes."""
        self._owners: tuple[Topology | None, dict[str, str]] = None, {}

    @property
    def network(self) -> StoredNetwork:
        return self.networks[self.name]

    def owner(self, topology: Topology, address: str) -> str | None:
        """The node that declares the address."""
        known, owners = self._owners
        if known is not topology:
            owners = address_owners(topology)
            self._owners = topology, owners
        return owners.get(address)

"""The state of the whole service in a few numbers."""

from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from service.model.errors import NotFound
from service.model.network import Shape, Topology
from service.model.snapshot import Snapshot
from service.model.versions import Trail
from service.operations.transaction.state import Networks
from service.store.admin import census

_last_seen: WeakKeyDictionary[Shape, tuple[Trail, NDArray[np.float64]]] = WeakKeyDictionary()


class Load(NamedTuple):
    reserved: int
    reservable: int
    fullest: float
    """The greatest share of any link's reservable rate that is reserved."""


class Census(NamedTuple):
    networks: int
    jobs: dict[str, int]
    flows: dict[str, tuple[int, int]]
    """By network: all its flows, and those that are down."""
    loads: dict[str, Load]


def check_database(networks: Networks) -> None:
    """Raises `Unavailable`."""
    with networks.database.read() as reader:
        census.ping(reader)


def take_census(networks: Networks, most_networks: int) -> Census:
    """Only the oldest networks are looked at one by one."""
    with networks.database.read() as reader:
        heads, counts, jobs = reader.heads(), census.flow_counts(reader), census.job_counts(reader)
    flows, loads = {}, {}
    for name in sorted(heads, key=heads.__getitem__)[:most_networks]:
        with suppress(NotFound):  # deleted since
            loads[name] = _load(networks[name].current().snapshot)
            flows[name] = counts.get(heads[name].network_id, (0, 0))
    return Census(len(heads), jobs, flows, loads)


def _load(snapshot: Snapshot) -> Load:
    reserved, reservable = snapshot.load["reserved"].astype(float), _reservable(snapshot.topology)
    shares = np.divide(reserved, reservable, out=np.zeros_like(reserved), where=reservable > 0)
    return Load(int(reserved.sum()), int(reservable.sum()), float(shares.max(initial=0)))


def _reservable(topology: Topology) -> NDArray[np.float64]:
    """Of each link. Only those that were patched since the last census are looked at."""
    trail, rates = _last_seen.get(topology.shape, (Trail(), np.empty(0)))
    if (rows := trail.rows_apart(topology.trail)) is None:
        rates = np.array([link.reservable for link in topology.links], float)
    elif patched := [row for row in rows if row >= 0]:
        rates = rates.copy()
        rates[patched] = [topology.links[row].reservable for row in patched]
    _last_seen[topology.shape] = topology.trail, rates
    return rates

"""The state of the whole service in a few numbers."""

from contextlib import suppress
from typing import NamedTuple

from service.model.errors import NotFound
from service.model.snapshot import Snapshot
from service.operations.transaction.state import Networks
from service.store.admin import census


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
    reserved = snapshot.load["reserved"].tolist()
    reservable = [link.reservable for link in snapshot.topology.links]
    shares = (held / most for held, most in zip(reserved, reservable, strict=True) if most)
    return Load(sum(reserved), sum(reservable), max(shares, default=0))

"""Read announcements: what peers may see, and the operator's view."""

import time
from typing import Literal, NamedTuple

from service.model.announcement import Offer, Omission
from service.model.errors import NotFound
from service.operations.transaction.state import Network, Networks
from service.store import announcements as store
from service.store.announcements import Edition, Standing

State = Literal["none", "published", "withdrawn", "expired"]


class Published(NamedTuple):
    edition: Edition
    offers: list[Offer]


class Status(NamedTuple):
    state: State
    standing: Standing
    allowance_left: dict[str, int]
    omissions: list[Omission]


def current(networks: Networks, name: str) -> Published:
    """For peers: no error gives a reason, or tells a network without an announcement from no network."""
    with networks.database.read() as reader:
        head = reader.head(name)
        edition = None if head is None else store.standing(reader, head.network_id).edition
        if head is None or edition is None:
            raise NotFound("announcement_not_found", f"nothing is announced for {name!r}")
        if (state := _state(edition)) != "published":
            raise NotFound(
                f"announcement_{state}",
                f"version {edition.version} is {state}, and no later one is in force; stop using it",
                asn=edition.terms.asn,
                version=edition.version,
            )
        return Published(edition, store.offers(reader, head.network_id))


def list_in_force(network: Network) -> list[Published]:
    """For peers. A network has one at most."""
    with network.read() as (reader, view):
        edition = store.standing(reader, view.head.network_id).edition
        if edition is None or _state(edition) != "published":
            return []
        return [Published(edition, store.offers(reader, view.head.network_id))]


def all_in_force(networks: Networks) -> dict[str, Edition]:
    """For peers, by network."""
    with networks.database.read() as reader:
        return store.in_force(reader, time.time())


def status(network: Network) -> Status:
    """For the operator."""
    with network.read() as (reader, view):
        network_id = view.head.network_id
        standing = store.standing(reader, network_id)
        state = _state(standing.edition)
        promise = store.promise(reader, network_id) if state == "published" else None
        left = {} if promise is None else promise.allowance_left(view.snapshot)
        return Status(state, standing, left, store.omissions(reader, network_id))


def _state(edition: Edition | None) -> State:
    if edition is None:
        return "none"
    if edition.withdrawn:
        return "withdrawn"
    return "published" if time.time() < edition.expires_at else "expired"

"""Read announcements: what peers may see, and the operator's view."""

import time
from typing import Literal, NamedTuple

from service.model.announcement import Offer, Omission
from service.model.errors import NotFound
from service.operations.transaction.state import Networks, StoredNetwork
from service.store import announcements as store
from service.store.announcements import AnnouncementRecord, Publication

State = Literal["none", "published", "withdrawn", "expired"]


class Published(NamedTuple):
    publication: Publication
    offers: list[Offer]


class Status(NamedTuple):
    state: State
    record: AnnouncementRecord
    allowance_left: dict[str, int]
    omissions: list[Omission]


def current(networks: Networks, name: str) -> Published:
    """For peers: no error gives a reason, or tells a network without an announcement from no network."""
    with networks.database.read() as reader:
        head = reader.head(name)
        publication = None if head is None else store.read_record(reader, head.network_id).publication
        if head is None or publication is None:
            raise NotFound("announcement_not_found", f"nothing is announced for {name!r}")
        if (state := _state(publication)) != "published":
            raise NotFound(
                f"announcement_{state}",
                f"version {publication.version} is {state}, and no later one is in force; stop using it",
                asn=publication.terms.asn,
                version=publication.version,
            )
        return Published(publication, store.offers(reader, head.network_id))


def list_in_force(network: StoredNetwork) -> list[Published]:
    """For peers. A network has one at most."""
    with network.read() as (reader, view):
        publication = store.read_record(reader, view.head.network_id).publication
        if publication is None or _state(publication) != "published":
            return []
        return [Published(publication, store.offers(reader, view.head.network_id))]


def all_in_force(networks: Networks) -> dict[str, Publication]:
    """For peers, by network."""
    with networks.database.read() as reader:
        return store.in_force(reader, time.time())


def status(network: StoredNetwork) -> Status:
    """For the operator."""
    with network.read() as (reader, view):
        network_id = view.head.network_id
        record = store.read_record(reader, network_id)
        state = _state(record.publication)
        promise = store.promise(reader, network_id) if state == "published" else None
        left = {} if promise is None else promise.allowance_left(view.snapshot)
        return Status(state, record, left, store.omissions(reader, network_id))


def _state(publication: Publication | None) -> State:
    if publication is None:
        return "none"
    if publication.withdrawn:
        return "withdrawn"
    return "published" if time.time() < publication.expires_at else "expired"

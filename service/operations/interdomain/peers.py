"""What we hold of each peer. A peer's version only rises, until an administrator deletes the peer."""

import time

from api_schemas.announcements import Announcement
from api_schemas.interdomain import PeerSourceRequest, PeerStatus
from service.model.errors import InvalidRequest, NotFound, Refusal
from service.operations.paging import Page, Window
from service.store import interdomain as store
from service.store.db.database import Database
from service.store.db.writer import Writer
from service.store.interdomain import Peer, Secret

_LAST_TIME = 253_402_214_400  # 9999-12-31 UTC; with an offset, a peer's date can pass what a datetime holds


def status(peer: Peer) -> PeerStatus:
    if peer.expires_at is None:
        return "withdrawn" if peer.version else "none"
    return "current" if peer.expires_at > time.time() else "expired"


def expiry(announcement: Announcement) -> float:
    return min(max(announcement.expires_at.timestamp(), 0), _LAST_TIME)


def list_peers(database: Database, window: Window) -> Page[Peer]:
    with database.read() as reader:
        return window.of_fetched(store.list_peers(reader, window.after, window.lookahead))


def get_peer(database: Database, asn: int) -> Peer:
    with database.read() as reader:
        peer = store.find_peer(reader, asn)
    if peer is None:
        raise _unknown(asn)
    return peer


def delete_peer(database: Database, asn: int) -> None:
    with database.write() as writer:
        if not store.delete_peer(writer, asn):
            raise _unknown(asn)
        writer.commit()


def get_announcement(database: Database, asn: int) -> Announcement:
    with database.read() as reader:
        peer, document = store.find_peer(reader, asn), store.find_document(reader, asn)
    if peer is None:
        raise _unknown(asn)
    if (state := status(peer)) == "none":
        raise NotFound("announcement_not_found", f"AS {asn} has announced nothing yet")
    if state != "current":
        raise NotFound(f"announcement_{state}", f"version {peer.version} of AS {asn} is {state}")
    return Announcement.model_validate(document)


def push(database: Database, asn: int, announcement: Announcement) -> Peer:
    if announcement.asn != asn:
        raise InvalidRequest("asn", f"is {announcement.asn}, but the URL is that of AS {asn}")
    with database.write() as writer:
        peer = store.lock_peer(writer, asn)
        accept(writer, peer, announcement)
        store.save_peer(writer, peer)
        writer.commit()
    return peer


def withdraw(database: Database, asn: int, version: int | None) -> None:
    """A withdrawal that names its version may arrive before that announcement does."""
    with database.write() as writer:
        peer = store.lock_peer(writer, asn)
        if not (version or peer.version):
            raise NotFound("announcement_not_found", f"AS {asn} has announced nothing to withdraw")
        retract(writer, peer, version or peer.version)
        store.save_peer(writer, peer)
        writer.commit()


def accept(writer: Writer, peer: Peer, announcement: Announcement) -> None:
    """Take the announcement for a locked peer, which the caller saves; or refuse it, and change nothing."""
    version = announcement.version
    if version > peer.version:
        store.save_document(writer, peer.asn, announcement.model_dump(mode="json"))
        peer.version, peer.expires_at = version, expiry(announcement)
    elif version < peer.version or peer.expires_at is None:
        fate = "withdrawn" if peer.expires_at is None else "announced"
        detail = (
            f"version {version} is out of date, as AS {peer.asn} has {fate} version {peer.version}; send a"
            " later one, or delete the peer if its numbering has restarted"
        )
        raise Refusal("stale_announcement", detail, version=peer.version)
    elif Announcement.model_validate(store.find_document(writer, peer.asn)) != announcement:
        detail = f"AS {peer.asn} has announced other terms as version {version}; a change needs a later one"
        raise Refusal("version_conflict", detail, version=peer.version)


def retract(writer: Writer, peer: Peer, version: int) -> None:
    """Withdraw all up to `version` for a locked peer, which the caller saves."""
    if version >= peer.version:
        store.save_document(writer, peer.asn, None)
        peer.version, peer.expires_at = version, None


def put_source(database: Database, asn: int, source: PeerSourceRequest) -> Peer:
    """The first pull is due at once."""
    with database.write() as writer:
        peer = store.lock_peer(writer, asn)
        _clear_source(peer)
        peer.url, peer.token = source.url, source.token and Secret(source.token)
        peer.interval, peer.timeout = source.interval_s, source.timeout_s
        peer.next_pull_at = 0 if source.enabled else None
        store.save_peer(writer, peer)
        writer.commit()
    return peer


def delete_source(database: Database, asn: int) -> None:
    with database.write() as writer:
        peer = store.lock_peer(writer, asn)
        if peer.url is None:
            raise NotFound("source_not_found", f"AS {asn} has no source")
        _clear_source(peer)
        store.save_peer(writer, peer)
        writer.commit()


def _clear_source(peer: Peer) -> None:
    peer.url = peer.token = peer.error_code = peer.error_detail = None
    peer.next_pull_at = peer.last_pull_at = peer.last_success_at = None


def _unknown(asn: int) -> NotFound:
    return NotFound(
        "peer_not_found", f"there is no peer AS {asn}; push its announcement, or give it a source"
    )

"""Pull peers' announcements. No transaction is open while a peer is being waited for."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pydantic import BaseModel, Field, ValidationError

from api_schemas.announcements import Announcement
from service.formats import shape
from service.formats.errors import FormatError
from service.formats.validation import describe
from service.model.errors import Refusal, TooLarge
from service.operations.interdomain.fetch import PullFailed, fetch
from service.operations.interdomain.peers import accept, get_peer, retract
from service.operations.transaction.state import Networks
from service.store import interdomain as store
from service.store.db.database import Database
from service.store.db.writer import Writer
from service.store.interdomain import Peer

_log = logging.getLogger(__name__)
_AT_ONCE = 8
_LONGEST_DETAIL = 500
_ENDED = ("announcement_withdrawn", "announcement_expired")


class _Absence(BaseModel):
    """The problem document with which a peer says that nothing is in force."""

    code: str
    asn: int | None = None
    version: int | None = Field(default=None, ge=1, lt=2**63)


def pull_due(networks: Networks) -> None:
    """Pull each peer whose interval has passed, unless another process has claimed it."""
    database = networks.database
    with database.read() as reader:
        if not store.any_pull_due(reader, time.time()):
            return
    with database.write() as writer:
        due = store.claim_due_pulls(writer, time.time())
        writer.commit()
    _pull_all(database, due)


def pull_now(database: Database, asn: int | None) -> list[Peer]:
    """Pull one peer, or all that are enabled. Returns them as they then are."""
    if asn is None:
        with database.read() as reader:
            chosen = [peer for peer in store.list_peers(reader).values() if peer.next_pull_at is not None]
    else:
        chosen = [get_peer(database, asn)]
        if chosen[0].next_pull_at is None:
            raise Refusal("no_source", f"AS {asn} has no enabled source; PUT one first")
    return _pull_all(database, chosen)


def _pull_all(database: Database, chosen: list[Peer]) -> list[Peer]:
    with ThreadPoolExecutor(_AT_ONCE, "pull") as threads:
        return [peer for peer in threads.map(partial(_pull, database), chosen) if peer]


def _pull(database: Database, before: Peer) -> Peer | None:
    """Returns None if the source was changed meanwhile, which voids the answer."""
    started = time.time()
    try:
        outcome: Announcement | _Absence | PullFailed = _ask(before)
    except PullFailed as failure:
        outcome = failure
    with database.write() as writer:
        peer = store.lock_peer(writer, before.asn)
        if (peer.url, peer.token) != (before.url, before.token) or peer.next_pull_at is None:
            return None
        try:
            _apply(writer, peer, before, outcome)
        except (PullFailed, Refusal) as error:
            _record(peer, started, error)
        else:
            _record(peer, started, None)
        store.save_peer(writer, peer)
        writer.commit()
    return peer


def _ask(peer: Peer) -> Announcement | _Absence:
    assert peer.url is not None
    status, body = fetch(peer.url, peer.token, peer.timeout)
    try:
        shape.check_json(body.decode("latin-1"))
    except (FormatError, TooLarge) as error:
        raise PullFailed("invalid_announcement", f"the answer is not an announcement: {error}") from None
    try:
        answer = Announcement.model_validate_json(body) if status == 200 else _absence(body)
    except ValidationError as error:
        faults = describe(error).replace("\n", "; ").removeprefix(": ")[:_LONGEST_DETAIL]
        raise PullFailed("invalid_announcement", f"the answer is not an announcement: {faults}") from None
    if answer.asn not in (None, peer.asn):
        raise PullFailed("wrong_asn", f"the answer is for AS {answer.asn}, not AS {peer.asn}; check the URL")
    return answer


def _absence(body: bytes) -> _Absence:
    """A proxy's 404, or a mistyped route's, is no word from the peer."""
    try:
        absence = _Absence.model_validate_json(body)
        if absence.code in (*_ENDED, "announcement_not_found"):
            return absence
    except ValidationError:
        pass
    raise PullFailed("bad_status", "the peer answered 404; check the URL")


def _apply(writer: Writer, peer: Peer, before: Peer, outcome: Announcement | _Absence | PullFailed) -> None:
    """An absence speaks of what we held when we asked, not of a version that has arrived since."""
    if isinstance(outcome, PullFailed):
        raise outcome
    if isinstance(outcome, Announcement):
        accept(writer, peer, outcome)
        peer.served_by = peer.url
    elif outcome.code in _ENDED:
        retract(writer, peer, outcome.version or before.version)
    else:
        if before.served_by == before.url:  # otherwise the URL may merely name the wrong network
            retract(writer, peer, before.version)
        raise PullFailed("not_announced", "the peer announces nothing at this URL; check the network's name")


def _record(peer: Peer, started: float, error: PullFailed | Refusal | None) -> None:
    if started < (peer.last_pull_at or 0):
        return  # a later pull has overtaken this one
    if error is None:
        peer.last_success_at = started
    elif error.code != peer.error_code:
        _log.warning("pulling AS %d failed (%s): %s", peer.asn, error.code, error.detail)
    peer.last_pull_at = started
    peer.error_code, peer.error_detail = (error.code, error.detail) if error else (None, None)

"""One connection: its opening, its timers and its errors. Whatever happens here ends this session at most."""

import logging
import select
import socket
from collections import deque
from contextlib import suppress
from time import monotonic

from service.model.errors import PathboundError
from service.operations import pcep
from service.pcep import codec, incoming, outgoing
from service.pcep.codec import CloseReason, Error, Fault, Kind, Malformed
from service.pcep.domain import Domain
from service.pcep.head_end import Ended, HeadEnd
from service.store.db.actor import acting_as

_log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
WAIT_SECONDS = 60
"""For an Open, for its Keepalive, and for the rest of a message that has begun."""
_SEND_SECONDS = 10
_MOST_UNKNOWN_A_MINUTE = 5
_CLOSE = outgoing.close(CloseReason.UNEXPLAINED)


class Session:
    def __init__(
        self, connection: socket.socket, domain: Domain, node: str, address: str, number: int
    ) -> None:
        self._connection, self._domain, self._node, self._address = connection, domain, node, address
        self._number = number
        self._received = bytearray()
        self._readable = select.poll()
        self._readable.register(connection, select.POLLIN)
        self._heard = self._spoke = self._begun = monotonic()
        self._unknown: deque[float] = deque(maxlen=_MOST_UNKNOWN_A_MINUTE)
        self._head_end: HeadEnd | None = None

    def run(self) -> None:
        with self._connection, acting_as(f"pcep:{self._node}"):
            self._connection.settimeout(_SEND_SECONDS)
            try:
                self._serve(*self._open())
            except Ended as ended:
                reason, farewell = str(ended), ended.farewell
            except Malformed as fault:
                reason, farewell = (
                    str(fault),
                    outgoing.error(fault.error) + outgoing.close(CloseReason.MALFORMED),
                )
            except (OSError, PathboundError) as error:
                reason, farewell = str(error), _CLOSE
            except Exception:
                _log.exception("PCEP: the session of %r failed", self._node)
                reason, farewell = "an internal error", _CLOSE
            _log.info("PCEP: the session of %r ended: %s", self._node, reason)
            if self._head_end:
                with suppress(PathboundError):
                    self._head_end.close()
            with suppress(OSError):
                self._connection.setblocking(False)
                self._connection.send(farewell)
                self._connection.recv(2**20)  # to close with bytes unread would reset the connection

    def _open(self) -> tuple[HeadEnd, int]:
        self._send(outgoing.open_session(self._number))
        try:
            offer = incoming.read_open(self._expect(Kind.OPEN, Error.NO_OPEN))
            self._send(outgoing.KEEPALIVE)
            self._expect(Kind.KEEPALIVE, Error.NO_KEEPALIVE)
        except Fault as fault:
            error = Error.INVALID_OPEN if isinstance(fault, Malformed) else fault.error
            raise Ended(str(fault), outgoing.error(error)) from None
        domain = self._domain
        held = pcep.claim(domain.networks, domain.name, self._node, self._address, offer.max_sid_depth)
        if held is None:
            raise Ended("it has a session with another server", outgoing.error(Error.SECOND_SESSION) + _CLOSE)
        self._head_end = HeadEnd(domain, held, offer, self._send, self._keep_alive)
        _log.info("PCEP: %r connected from %s", self._node, self._address)
        return self._head_end, offer.dead_timer

    def _expect(self, kind: Kind, if_silent: Error) -> bytes:
        give_up = monotonic() + WAIT_SECONDS
        while (message := codec.take_message(self._received)) is None:
            if monotonic() > give_up:
                raise Fault(if_silent, f"it sent no {kind.name}")
            self._receive()
        if message[0] != kind:
            raise Fault(Error.INVALID_OPEN, f"it sent a message of type {message[0]} in place of {kind.name}")
        return message[1]

    def _serve(self, head_end: HeadEnd, dead_timer: int) -> None:
        while True:
            while message := codec.take_message(self._received):
                try:
                    self._handle(head_end, *message)
                except Malformed:
                    raise
                except Fault as fault:
                    self._complain(fault)
                self._heard = self._begun = monotonic()
            if self._received and monotonic() > self._begun + WAIT_SECONDS:
                raise Malformed("a message is shorter than its stated length")
            head_end.reconcile()
            if not self._receive() and dead_timer and monotonic() > self._heard + dead_timer:
                raise Ended("it fell silent", outgoing.close(CloseReason.DEAD_TIMER))

    def _handle(self, head_end: HeadEnd, kind: int, body: bytes) -> None:
        match kind:
            case Kind.REQUEST:
                for request in incoming.read_requests(body):
                    if isinstance(request, Fault):
                        self._complain(request)
                    else:
                        head_end.request(request)
            case Kind.REPORT:
                try:
                    for report in incoming.read_reports(body):
                        head_end.report(report)
                except Fault as fault:
                    if head_end.is_synchronised or isinstance(fault, Malformed):
                        raise
                    # To go on would take the paths that we could not read for paths that are gone.
                    raise Ended(str(fault), outgoing.error(fault.error) + _CLOSE) from None
            case Kind.ERROR:
                head_end.complaint(incoming.read_error(body))
            case Kind.CLOSE:
                raise Ended("the router closed it", b"")
            case Kind.KEEPALIVE | Kind.NOTIFICATION:
                pass
            case _:
                self._unknown.append(monotonic())
                if len(self._unknown) == _MOST_UNKNOWN_A_MINUTE and monotonic() < self._unknown[0] + 60:
                    raise Ended("too many unknown messages", outgoing.close(CloseReason.UNKNOWN_MESSAGES))
                raise Fault(Error.UNKNOWN_MESSAGE, f"a message has type {kind}")

    def _complain(self, fault: Fault) -> None:
        _log.warning("PCEP: from %r, %s", self._node, fault)
        self._send(outgoing.error(fault.error, fault.request_id))

    def _receive(self) -> bool:
        """Wait a moment. False if nothing came."""
        if self._domain.stopping.is_set():
            raise Ended("the server is stopping")
        if not self._readable.poll(POLL_SECONDS * 1000):
            return False
        if not (data := self._connection.recv(2**16)):
            raise Ended("the router hung up", b"")
        if not self._received:
            self._begun = monotonic()
        self._received += data
        return True

    def _keep_alive(self) -> None:
        if self._domain.stopping.is_set():
            raise Ended("the server is stopping")
        if monotonic() > self._spoke + outgoing.KEEPALIVE_SECONDS:
            self._send(outgoing.KEEPALIVE)

    def _send(self, message: bytes) -> None:
        self._connection.sendall(message)
        self._spoke = monotonic()

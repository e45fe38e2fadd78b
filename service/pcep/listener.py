"""Accept the routers that the network declares, and give each a thread."""

import logging
import select
import socket
import struct
import sys
import threading
from contextlib import suppress
from pathlib import Path

from service.model.errors import PathboundError
from service.operations import events, pcep
from service.operations.transaction.state import Networks
from service.pcep import outgoing
from service.pcep.codec import Error
from service.pcep.domain import Domain
from service.pcep.session import POLL_SECONDS, Session
from service.pcep.settings import PcepSettings

_log = logging.getLogger(__name__)

_TCP_MD5SIG_EXT, _FOR_A_PREFIX, _LONGEST_KEY = 32, 1, 80  # linux/tcp.h


def open_listener(
    networks: Networks, settings: PcepSettings, host: str, time_budget: float
) -> "Listener | None":
    """None if PCEP is off. Raises `PathboundError` if its port or its key cannot be used."""
    if settings.pcep_port is None or settings.pcep_network is None:
        return None
    budget = min(time_budget, pcep.HOLD_SECONDS / 5)  # a session that searches does not renew its hold
    domain = Domain(networks, settings.pcep_network, settings.pcep_burst_bytes * 8, budget)
    return Listener(_bind(host, settings.pcep_port, settings.pcep_md5_key_file), domain)


def _bind(host: str, port: int, key_file: Path | None) -> socket.socket:
    key = _read_key(key_file) if key_file else None
    listener = None
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:  # a key covers one family
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        if key:
            sign(listener, key)
        listener.bind(address)
    except (OSError, UnicodeError, PathboundError) as error:
        if listener:
            listener.close()
        detail = f"cannot listen for PCEP on {host} port {port}: {getattr(error, 'strerror', None) or error}"
        raise PathboundError("cannot_listen", detail) from error
    return listener


def sign(connection: socket.socket, key: bytes) -> None:
    """Have the kernel sign every segment, and drop those of any peer that are not signed (RFC 2385)."""
    option = struct.pack("=H126xBBHi80s", connection.family, _FOR_A_PREFIX, 0, len(key), 0, key)
    if sys.platform == "linux":
        with suppress(OSError):
            return connection.setsockopt(socket.IPPROTO_TCP, _TCP_MD5SIG_EXT, option)
    raise PathboundError("no_tcp_md5", "this kernel has no TCP-MD5, which --pcep-md5-key-file needs")


def _read_key(file: Path) -> bytes:
    try:
        key = file.read_bytes().rstrip(b"\r\n")
    except OSError as error:
        raise PathboundError("cannot_listen", f"cannot read the key file {file}: {error.strerror}") from error
    if not 1 <= len(key) <= _LONGEST_KEY:
        raise PathboundError("cannot_listen", f"the key in {file} must have 1 to {_LONGEST_KEY} bytes")
    return key


class Listener:
    def __init__(self, bound: socket.socket, domain: Domain) -> None:
        self._socket, self._domain = bound, domain
        self._thread = threading.Thread(target=self._run, name="pcep", daemon=True)
        self._sessions: dict[str, threading.Thread] = {}
        self._accepted = 0

    def start(self) -> None:
        self._socket.listen()
        self._socket.setblocking(False)
        self._thread.start()
        _log.info("PCEP for network %r is on port %d", self._domain.name, self._socket.getsockname()[1])

    def stop(self) -> None:
        """Routers keep their paths, and we keep their flows."""
        self._domain.stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()
        for thread in self._sessions.values():
            thread.join()

    def _run(self) -> None:
        domain, waiting = self._domain, select.poll()
        waiting.register(self._socket, select.POLLIN)
        while not domain.stopping.is_set():
            try:
                if waiting.poll(POLL_SECONDS * 1000):
                    self._accept()
                if any(thread.is_alive() for thread in self._sessions.values()):
                    domain.head = events.heads(domain.networks.database, [domain.name]).get(domain.name)
            except Exception as error:
                _log.warning("PCEP: %s", error, exc_info=not isinstance(error, PathboundError | OSError))
                domain.stopping.wait(1)

    def _accept(self) -> None:
        connection, (address, *_) = self._socket.accept()
        with connection:
            node = self._domain.owner(self._domain.network.current().snapshot.topology, address)
            if node is None:
                _log.warning("PCEP: refused %s, which is not the address of one node", address)
            elif node in self._sessions and self._sessions[node].is_alive():
                with suppress(OSError):
                    connection.send(outgoing.error(Error.SECOND_SESSION), socket.MSG_DONTWAIT)
            else:
                self._accepted += 1
                session = Session(connection.dup(), self._domain, node, address, self._accepted)
                thread = threading.Thread(target=session.run, name=f"pcep {node}", daemon=True)
                thread.start()
                self._sessions[node] = thread

"""Network namespaces that have no name, and so end with the last process or socket in them.

However the lab ends, even by SIGKILL, the kernel takes its processes and namespaces away.
"""

import ctypes
import os
import select
import shutil
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from service.agent.kernel import Kernel

_NEW_NET = 0x40000000
_OWN = "/proc/thread-self/ns/net"
_ROOT = Path(__file__).resolve().parents[2]
_SETTINGS = {"ip_forward": 1, "conf/all/rp_filter": 0, "conf/default/rp_filter": 0}


class LabError(Exception):
    pass


def why_unavailable() -> str | None:
    if sys.platform != "linux" or os.geteuid():
        return "the lab needs Linux, and root"
    if missing := [tool for tool in ("ip", "tc", "nft", "setpriv") if not shutil.which(tool)]:
        return f"the lab needs {', '.join(missing)}: install iproute2, nftables and util-linux"
    try:
        with ExitStack() as stack:
            Namespace(stack)
    except OSError as error:
        return f"the lab cannot make a network namespace: {error.strerror}"
    return None


def _libc(function: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _away(function: str, *arguments: int) -> Iterator[None]:
    home = os.open(_OWN, os.O_RDONLY)
    try:
        _libc(function, *arguments)
        try:
            yield
        finally:
            _libc("setns", home, _NEW_NET)
    finally:
        os.close(home)


def start_pathbound(stack: ExitStack, arguments: Sequence[str], log: IO[bytes]) -> subprocess.Popen[bytes]:
    """In this thread's namespace, with none of the user's settings. It dies with the thread at the latest."""
    command = ["setpriv", "--pdeathsig", "KILL", sys.executable, "-m", "service.cli.main", *arguments]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PATHBOUND_")}
    process = subprocess.Popen(
        command, cwd=_ROOT, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
    )
    stack.callback(stop, process)
    return process


def stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(10)
    process.kill()
    process.wait()


class Namespace:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        with _away("unshare", _NEW_NET):
            self._fd = os.open(_OWN, os.O_RDONLY)
            stack.callback(os.close, self._fd)
            for name, value in _SETTINGS.items():
                Path("/proc/sys/net/ipv4", name).write_text(str(value))
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"

    @contextmanager
    def entered(self) -> Iterator[None]:
        """The sockets and processes that this thread makes meanwhile belong to the namespace."""
        with _away("setns", self._fd, _NEW_NET):
            yield

    def run(self, tool: str, *lines: str) -> str:
        """`ip` or `tc`."""
        with self.entered():
            return Kernel().call([tool, "-batch", "-"], "\n".join(lines) + "\n")

    def udp(self) -> socket.socket:
        with self.entered():
            made = self._stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        made.setblocking(False)
        return made

    def relay(self, port: int) -> None:
        """Let the namespace's loopback lead to this port of the host's, as a management network would."""
        with self.entered():
            listener = self._stack.enter_context(socket.create_server(("127.0.0.1", port)))
        self._stack.callback(listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=_accept, args=(listener, port), daemon=True).start()


def _accept(listener: socket.socket, port: int) -> None:
    with suppress(OSError):
        while True:
            threading.Thread(target=_carry, args=(listener.accept()[0], port), daemon=True).start()


def _carry(near: socket.socket, port: int) -> None:
    with suppress(OSError), near, socket.create_connection(("127.0.0.1", port)) as far:
        other = {near: far, far: near}
        for end in other:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while True:
            for end in select.select(list(other), [], [])[0]:
                if not (data := end.recv(65536)):
                    return
                other[end].sendall(data)

"""Real FRR routers, each in a network namespace that is made for the test and removed afterwards.

    host ── r1 ── r2 ── r4        r1–r2–r4: 1 Gbit/s, 2 and 3 ms, admin group 0x1
             └─── r3 ───┘         r1–r3–r4: 100 Mbit/s, 5 and 7 ms, admin group 0x2

Router N has the id 10.0.0.N, and the address 10.1.AB.N on the cable between routers A and B. `host` is a
namespace too, so nothing here can reach the machine's own network, nor be reached from it.
"""

import ctypes
import json
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.waiting import eventually

DAEMONS = Path("/usr/lib/frr")
HOST_ADDRESS = "10.9.0.2"
_CLONE_NEWNET = 0x40000000


class Cable(NamedTuple):
    ends: tuple[int, int]
    bytes_per_s: int
    delay_us: int
    """The mean. The routers state 100 µs less as the least, and 100 more as the most."""
    metric: int
    admin_group: int

    def address(self, router: int) -> str:
        return f"10.1.{self.ends[0]}{self.ends[1]}.{router}"


ROUTERS = (1, 2, 3, 4)
CABLES = (
    Cable((1, 2), 125_000_000, 2000, 20, 0x1),
    Cable((2, 4), 125_000_000, 3000, 30, 0x1),
    Cable((1, 3), 12_500_000, 5000, 50, 0x2),
    Cable((3, 4), 12_500_000, 7000, 70, 0x2),
)


def require(*programs: str, root: bool = True) -> None:
    """Skip the test unless it can make namespaces and run these. In CI, fail it."""
    lacks = [program for program in programs if not shutil.which(program)]
    if root and (os.geteuid() or subprocess.run(["unshare", "--net", "true"], check=False).returncode):
        lacks.append("root, with the right to make network namespaces")
    if lacks:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {' and '.join(lacks)}")


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


class Routers:
    """Routers are named r1 to r4, and r1's interface towards r2 is `to-r2`."""

    def __init__(self, folder: Path, igp: str | None) -> None:
        self.folder, self.igp = folder, igp
        self._prefix = f"pb{uuid.uuid4().hex[:8]}"
        self._daemons: dict[tuple[str, str], subprocess.Popen] = {}

    def namespace(self, name: str) -> str:
        return f"{self._prefix}-{name}"

    def ip(self, name: str, line: str) -> str:
        return _run("ip", "-n", self.namespace(name), *line.split())

    def vtysh_command(self, router: str, *lines: str) -> list[str]:
        words = [word for line in lines for word in ("-c", line)]
        return ["vtysh", "--vty_socket", str(self.folder / router), *words]

    def vtysh(self, router: str, *lines: str) -> str:
        return _run(*self.vtysh_command(router, *lines))

    def te_database(self, router: str = "r1") -> dict:
        shown = self.vtysh(
            router, f"show {'isis' if self.igp == 'isisd' else 'ip ospf'} mpls-te database json"
        )
        return json.loads(shown) if shown.lstrip().startswith("{") else {}

    def converged(self) -> dict:
        """Wait until r1 knows every link, each with its far end and its SID. All cables must be up.

        Now and then isisd advertises a link without its address, until the cable next comes up.
        """
        for _ in range(10):
            give_up = time.monotonic() + 12
            while time.monotonic() < give_up:
                database = self.te_database()
                whole = {
                    edge["edge-attributes"].get("local-address")
                    for edge in database.get("ted", {}).get("edges", [])
                    if "remote-vertex-id" in edge and "segment-routing" in edge
                }
                lacking = [cable for cable in CABLES if not whole >= set(map(cable.address, cable.ends))]
                if not lacking:
                    return database
                time.sleep(0.2)
            for state in ("down", "up") if self.igp == "isisd" else ():
                for (one, other), *_ in lacking:
                    self.set_cable(f"r{one}", f"r{other}", state)
                time.sleep(1)
        raise AssertionError(f"the routers did not converge: {database}")

    def set_cable(self, one: str, other: str, state: str) -> None:
        """`state` is up or down."""
        self.ip(one, f"link set to-{other} {state}")

    def start(self, router: str, daemon: str, configuration: str, *options: str) -> None:
        home = self.folder / router
        socket = home / f"{daemon}.vty"
        socket.unlink(missing_ok=True)
        files = ["-f", home / "boot.conf", "-i", home / f"{daemon}.pid", "-z", home / "zserv"]
        command = [DAEMONS / daemon, "-P", "0", *files, "--vty_socket", home, "--log", "stdout", *options]
        with (home / f"{daemon}.log").open("a") as log:
            self._daemons[router, daemon] = process = subprocess.Popen(
                ["ip", "netns", "exec", self.namespace(router), *command], stdout=log, stderr=log
            )
        eventually(lambda: socket.exists() or process.poll() is not None)
        assert process.poll() is None, (home / f"{daemon}.log").read_text()
        (home / f"{daemon}.conf").write_text(configuration)
        _run("vtysh", "--vty_socket", home, "-d", daemon, "-f", home / f"{daemon}.conf")

    def is_running(self, router: str, daemon: str) -> bool:
        return self._daemons[router, daemon].poll() is None

    def kill(self, router: str, daemon: str) -> None:
        if process := self._daemons.pop((router, daemon), None):
            process.kill()
            process.wait()
            for leftovers in Path("/var/tmp/frr").glob(f"{daemon}.{process.pid}"):
                shutil.rmtree(leftovers, ignore_errors=True)

    @contextmanager
    def on_host(self) -> Iterator[None]:
        """Sockets, threads and processes that this thread makes meanwhile are in the host's namespace."""
        with (
            Path("/proc/thread-self/ns/net").open() as own,
            Path("/run/netns", self.namespace("host")).open() as host,
        ):
            _enter(host.fileno())
            try:
                yield
            finally:
                _enter(own.fileno())

    def _build(self, undo: ExitStack) -> None:
        names = [f"r{number}" for number in ROUTERS]
        for name in (*names, "host"):
            _run("ip", "netns", "add", self.namespace(name))
            undo.callback(_run, "ip", "netns", "delete", self.namespace(name))
            self.ip(name, "link set lo up")
        undo.callback(lambda: [self.kill(*each) for each in list(self._daemons)])
        for one, other in (*((f"r{a}", f"r{b}") for (a, b), *_ in CABLES), ("r1", "host")):
            self.ip(one, f"link add to-{other} type veth peer name to-{one} netns {self.namespace(other)}")
            self.set_cable(other, one, "up")
        self.set_cable("r1", "host", "up")
        self.ip("r1", "address add 10.9.0.1/24 dev to-host")
        self.ip("host", f"address add {HOST_ADDRESS}/24 dev to-r1")
        self.ip("host", "route add 10.0.0.1/32 via 10.9.0.1")
        for number, name in zip(ROUTERS if self.igp else ROUTERS[:1], names, strict=False):
            (self.folder / name).mkdir()
            (self.folder / name / "boot.conf").write_text(f"hostname {name}\n")
            shutil.chown(self.folder / name, "frr", "frr")
            self.start(name, "zebra", _zebra(number))
            if self.igp:
                self.start(name, self.igp, {"isisd": _isis, "ospfd": _ospf}[self.igp](number))
        for (one, other), *_ in CABLES:
            self.set_cable(f"r{one}", f"r{other}", "up")


@contextmanager
def routers(igp: str | None = "isisd") -> Iterator[Routers]:
    """`igp` is isisd or ospfd, which has yet to converge. With None, only r1's zebra runs."""
    require("ip", "vtysh", str(DAEMONS / "zebra"))
    # Not pytest's folder: the daemons drop root, and a socket's path must be short.
    with tempfile.TemporaryDirectory(prefix="frr") as folder, ExitStack() as undo:
        Path(folder).chmod(0o755)
        made = Routers(Path(folder), igp)
        made._build(undo)
        yield made


def _enter(namespace: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter the namespace")


def _interfaces(router: int) -> list[tuple[str, Cable]]:
    return [(f"to-r{sum(cable.ends) - router}", cable) for cable in CABLES if router in cable.ends]


def _zebra(router: int) -> str:
    # Without an IPv6 router id, pathd waits 20 s for one before it connects.
    text = f"ipv6 router-id 2001:db8::{router}\ninterface lo\n ip address 10.0.0.{router}/32\nexit\n"
    for name, cable in _interfaces(router):
        reservable = cable.bytes_per_s * 4 // 5
        unreserved = "\n".join(f"  unrsv-bw {priority} {reservable}" for priority in range(8))
        text += f"""interface {name}
 ip address {cable.address(router)}/24
 link-params
  enable
  metric {cable.metric}
  max-rsv-bw {reservable}
{unreserved}
  admin-grp {cable.admin_group:#x}
  delay {cable.delay_us} min {cable.delay_us - 100} max {cable.delay_us + 100}
  max-bw {cable.bytes_per_s}
 exit-link-params
exit
"""
    return text


def _traffic_engineering(router: int) -> str:
    return f""" mpls-te on
 mpls-te router-address 10.0.0.{router}
 mpls-te export
 segment-routing on
 segment-routing global-block 16000 23999 local-block 15000 15999
 segment-routing node-msd 8
 segment-routing prefix 10.0.0.{router}/32 index {router}
exit
"""


def _isis(router: int) -> str:
    text = "interface lo\n ip router isis 1\n isis passive\nexit\n"
    for name, _ in _interfaces(router):
        text += f"interface {name}\n ip router isis 1\n isis network point-to-point\n"
        text += " isis hello-interval 1\nexit\n"
    text += f"router isis 1\n is-type level-2-only\n net 49.0001.0000.0000.000{router}.00\n"
    return f"{text} lsp-gen-interval 1\n spf-interval 1\n{_traffic_engineering(router)}"


def _ospf(router: int) -> str:
    text = "interface lo\n ip ospf area 0\nexit\n"
    for name, _ in _interfaces(router):
        text += f"interface {name}\n ip ospf area 0\n ip ospf network point-to-point\n"
        text += " ip ospf hello-interval 1\n ip ospf dead-interval 10\nexit\n"
    text += f"router ospf\n ospf router-id 10.0.0.{router}\n capability opaque\n router-info area\n"
    return text + _traffic_engineering(router)

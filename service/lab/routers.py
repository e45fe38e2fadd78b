"""Four routers and a host, as Linux has them and as Pathbound knows them.

host ── a ── b ── d        The way by c costs more, so it is the spare.
        └─── c ───┘
"""

import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Literal
from urllib.parse import urlsplit

from api_schemas import Client, ClientError, Flow, FlowRequest, Topology
from api_schemas.topology import LinkPatch
from service.agent.kernel import Kernel
from service.formats.linux.installed import Installed, path_key
from service.lab.namespaces import LabError, Namespace, start_pathbound, stop
from service.lab.traffic import MTU, Flood, Stream

Scheduler = Literal["drr", "priority"]

CAPACITY = 10_000_000
DESTINATION = "10.9.9.9"
LINKS = ("ab", "bd", "ac", "cd")
_CABLES = {ends: number for number, ends in enumerate([("host", "a"), *((x[0], x[1]) for x in LINKS)])}
_ROUTES = {"host": "a", "a": "b", "b": "d", "c": "d"}
_NODE_DELAY_MS = 30
"""About 7 ms is what the configuration asks for. The rest is for a machine that is busy with other work."""
_QUEUES: dict[Scheduler, dict[str, Any]] = {
    "drr": {"best_effort_queues": 1},
    "priority": {"classes": [{"budget_ms": 20}, {"budget_ms": 200}]},
}
_PATIENCE_S = 60


def _address(near: str, far: str) -> str:
    """Of the far end."""
    return f"10.9.{_CABLES[near, far]}.2"


def topology(scheduler: Scheduler) -> Topology:
    """With the settings that make the bounds count Linux's queues."""
    links = [
        {"id": near + far, "source": near, "target": far, "source_port": f"to-{far}"}
        | {"remote_address": _address(near, far), "rate_cost": 10 if "c" in (near, far) else 1}
        | {"capacity_bps": CAPACITY, "reservable_bps": CAPACITY * 8 // 10, "delay_ms": 0}
        | {"scheduler": scheduler, **_QUEUES[scheduler]}
        for near, far in map(tuple, LINKS)
    ]
    nodes = [{"id": name, "delay_ms": _NODE_DELAY_MS} for name in "abcd"]
    return Topology.model_validate({"mtu_bytes": MTU, "nodes": nodes, "links": links})


class Routers:
    """All of it goes when `stack` closes. `url` is that of a server on the host's loopback."""

    def __init__(self, stack: ExitStack, url: str, scheduler: Scheduler) -> None:
        self._stack, self.url, self.network = stack, url, f"lab-{uuid.uuid4().hex[:8]}"
        self.client = stack.enter_context(Client(url, token=""))
        self.client.networks.put(self.network, topology(scheduler))
        stack.callback(self._forget)
        self.namespaces = {name: Namespace(stack) for name in ("host", *"abcd")}
        self._agents: list[subprocess.Popen[bytes]] = []
        self._log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        for (near, far), number in _CABLES.items():
            mac, there = f"02:00:00:00:00:{number + 1:02x}", self.namespaces[far]
            self.namespaces[near].run(
                "ip",
                f"link add to-{far} type veth peer name to-{near} address {mac} netns {there.path}",
                f"address add 10.9.{number}.1/24 dev to-{far}",
                f"link set to-{far} up",
                f"neighbour add {_address(near, far)} lladdr {mac} dev to-{far}",
            )
            there.run("ip", f"address add {_address(near, far)}/24 dev to-{near}", f"link set to-{near} up")
        for name, namespace in self.namespaces.items():
            namespace.run("ip", "link set lo up")
            if name in _ROUTES:
                self._route(name, _ROUTES[name])
                namespace.relay(urlsplit(url).port or 80)
        self.namespaces["d"].run("ip", f"address add {DESTINATION}/32 dev lo")

    def start_agents(self) -> None:
        for name in "abc":
            interfaces = [f"--interface=to-{far}" for near, far in _CABLES if near == name]
            arguments = ["agent", name, "--network", self.network, "--url", self.url, *interfaces]
            with self.namespaces[name].entered():
                self._agents.append(start_pathbound(self._stack, arguments, self._log))

    def stop_agents(self) -> None:
        while self._agents:
            stop(self._agents.pop())

    def agents_log(self) -> str:
        with open(f"/proc/self/fd/{self._log.fileno()}") as log:  # noqa: PTH123
            return log.read()

    def reserve(self, name: str, port: int, **request: Any) -> Flow:
        match = {"destination_prefix": f"{DESTINATION}/32", "protocol": "udp", "destination_port": port}
        fields = {"id": name, "source": "a", "destination": "d", "match": match, **request}
        return self.client.flows.reserve(self.network, FlowRequest.model_validate(fields))

    def installed(self, router: str) -> Installed:
        with self.namespaces[router].entered():
            return Kernel().read([f"to-{far}" for near, far in _CABLES if near == router])[0]

    def when_programmed(self, flow_id: str) -> Flow:
        """Returns once its packets take its present path."""
        flow = self.client.flows.get(self.network, flow_id)
        key = path_key(flow.id, flow.route_id or 0)
        for router, chain in [*((hop.source, "steer") for hop in flow.hops), (flow.source, "enter")]:

            def has_rule(router: str = router, chain: str = chain) -> bool:
                return (chain, key) in {rule[:2] for rule in self.installed(router).rules}

            self.wait_for(has_rule)
        return flow

    def wait_for(self, condition: Callable[[], object]) -> None:
        give_up = time.monotonic() + _PATIENCE_S
        while not condition():
            if time.monotonic() > give_up or any(agent.poll() is not None for agent in self._agents):
                raise LabError(f"the agents did not program the routers:\n{self.agents_log()}")
            time.sleep(0.1)

    def stream(self, port: int, rate: int, size: int, burst: int) -> Stream:
        return Stream(self.namespaces["host"], self.namespaces["d"], (DESTINATION, port), rate, size, burst)

    def floods(self) -> list[Flood]:
        return [Flood(self.namespaces[link[0]], _address(link[0], link[1]), CAPACITY) for link in LINKS]

    def fail_link(self) -> float:
        """Cut b–d, and play the monitor that reports it and the IGP that moves best effort. Returns when."""
        self.namespaces["b"].run("ip", "link set to-d down")
        failed = time.time()
        self.client.links.patch(self.network, "bd", LinkPatch(status="down"))
        self._route("a", "c")
        return failed

    def _route(self, near: str, far: str) -> None:
        self.namespaces[near].run("ip", f"route replace {DESTINATION} via {_address(near, far)}")

    def _forget(self) -> None:
        with suppress(ClientError):  # Ctrl-C has reached the server too
            self.client.networks.delete(self.network, force=True)

"""Read the node's whole configuration after each event and at each time that it names, and apply it.

No event is interpreted, so none can be missed. While the server is away the router keeps what it has, and
the last configuration's timers still run.
"""

import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from math import inf
from queue import Empty, SimpleQueue

from api_schemas import Client, ClientError, ProblemError
from api_schemas.devices import LinuxConfig, NodeConfig
from service.agent.kernel import Kernel, KernelError
from service.formats import linux
from service.formats.linux.installed import Installed, path_key

_RECHECK_S = 10.0
"""How soon what was lost without an event comes back, as an interface's routes are when it flaps."""
_RETRY_S, _LEAST_WAIT_S = 1.0, 0.02

Say = Callable[[str], None]


class Settling:
    """Hold a head end back from a new path until the other routers' agents have had time to program it."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since: dict[str, float] = {}

    def ready_at(self, config: NodeConfig, installed: Installed, now: float) -> dict[str, float]:
        """By `path_key`. It never takes more than half of the time to the flow's `switch_by`."""
        programmed, since, ready = {rule.key for rule in installed.rules}, {}, {}
        for path in config.paths:
            key = path_key(path.flow, path.route_id)
            seen = self._since.get(key, 0.0 if key in programmed else now)
            since[key] = start = max(seen, path.usable_from.timestamp() if path.usable_from else 0.0)
            left = path.switch_by.timestamp() - start if path.switch_by else 0.0
            ready[key] = start + min(self._seconds, left / 2 if left > 0 else inf)
        self._since = since
        return ready


class Agent:
    def __init__(self, kernel: Kernel, interfaces: Collection[str], settle_s: float = 0.0) -> None:
        self._kernel, self._interfaces, self._settling = kernel, interfaces, Settling(settle_s)

    def plan(self, config: NodeConfig) -> LinuxConfig:
        """Changes nothing."""
        installed, existing = self._kernel.read(self._interfaces)
        now = time.time()
        ready_at = self._settling.ready_at(config, installed, now)
        plan = linux.program(config, now, installed, existing, ready_at)
        known = existing & {port.interface for port in config.ports}
        plan.warnings += [
            f"interface {name}: " + ("no link has it as source_port" if name in existing else "there is none")
            for name in self._interfaces
            if name not in known
        ]
        return plan

    def follow(self, client: Client, network: str, node: str, say: Say, stop: threading.Event) -> None:
        """Until `stop` is set. Raises if the first reading fails."""
        config, readings = client.nodes.config(network, node), SimpleQueue[NodeConfig]()
        reader = partial(_watch, client, network, config, readings.put, say, stop)
        (watching := threading.Thread(target=reader, daemon=True)).start()
        applied, said, due = None, list[str](), 0.0
        while not stop.is_set() and watching.is_alive():
            if (content := _content(config)) != applied or time.time() >= due:
                notes, due = self._apply(config)
                if content != applied:
                    say(f"Revision {config.revision}: {len(config.paths)} paths")
                for note in notes:
                    if note not in said:
                        say(note)
                applied, said = content, notes
            with suppress(Empty):
                config = readings.get(timeout=min(max(0.0, due - time.time()), _RETRY_S))
                while True:  # only the latest matters
                    config = readings.get_nowait()

    def _apply(self, config: NodeConfig) -> tuple[list[str], float]:
        """What to tell the operator, and when to apply it again."""
        try:
            plan = self.plan(config.model_copy(update={"changes_at": None}))  # that one is for `_watch`
        except KernelError as error:
            return [f"Failed: {error}"], time.time() + _RETRY_S
        failures = self._kernel.apply(plan.commands)
        due = time.time() + (_RETRY_S if failures else _RECHECK_S)
        due = min(due, plan.changes_at.timestamp()) if plan.changes_at else due
        return [*remarks(plan), *(f"Failed: {failure}" for failure in failures)], due


def _watch(
    client: Client,
    network: str,
    config: NodeConfig,
    take: Callable[[NodeConfig], None],
    say: Say,
    stop: threading.Event,
) -> None:
    """On a thread of its own, so that a server that hangs holds up no handover."""
    outage = ""
    while not stop.wait(_RETRY_S if outage else 0.0):
        wait = config.changes_at.timestamp() - time.time() if config.changes_at else inf
        try:
            if not outage:
                wait = round(min(max(_LEAST_WAIT_S, wait), _RECHECK_S), 3)
                client.events.poll(network, config.revision, limit=1, wait_s=wait)
        except ClientError:
            stop.wait(_LEAST_WAIT_S)  # whether the log was trimmed or the server is away, the reading tells
        if stop.is_set():
            return
        before = outage
        try:
            config, outage = client.nodes.config(network, config.node), ""
        except ClientError as error:
            outage = f"Keeping what is programmed, and trying again: {error}"
            if isinstance(error, ProblemError) and error.problem.status == 404:
                config, outage = nothing(config.node), f"Removing what was programmed: {error}"
        if outage != before:
            say(outage or "The server answers again")
        take(config)


def nothing(node: str) -> NodeConfig:
    """The configuration that removes all."""
    return NodeConfig(node=node, revision=0, changes_at=None, mtu_bytes=1, delay_ms=0, ports=[], paths=[])


def remarks(plan: LinuxConfig) -> list[str]:
    refused = (
        f"Refused: {f'flow {each.flow!r} on ' if each.flow else ''}link {each.link!r}: {each.reason}"
        for each in plan.refused
    )
    return [*refused, *(f"Warning: {warning}" for warning in plan.warnings)]


def _content(config: NodeConfig) -> object:
    """Most events concern other nodes, and change only the revision."""
    revisions = {"revision": True, "ports": {"__all__": {"schedule": {"revision"}}}}
    return config.model_dump(exclude=revisions)  # type: ignore[arg-type]

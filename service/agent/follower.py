"""Read the node's whole configuration after each event and at each time that it names, and apply it.

No event is interpreted, so none can be missed. While the server is away the router keeps what it has, and
the last configuration's timers still run.
"""

import time
from collections.abc import Callable, Collection
from math import inf
from typing import NoReturn

from api_schemas import Client, ClientError, ProblemError
from api_schemas.devices import LinuxConfig, NodeConfig
from service.agent.kernel import Kernel, KernelError
from service.formats import linux
from service.formats.linux.installed import Installed, path_key

_RECHECK_S = 10.0
"""How soon what was lost without an event comes back, as an interface's routes are when it flaps."""
_RETRY_S = 1.0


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

    def follow(self, client: Client, network: str, node: str, say: Callable[[str], None]) -> NoReturn:
        """Raises only if the first reading fails."""
        config, applied, said, due = client.nodes.config(network, node), None, set[str](), 0.0
        notes, outage = list[str](), list[str]()
        while True:
            if (content := _content(config)) != applied or time.time() >= due:
                notes, due = self._apply(config)
                if content != applied:
                    say(f"Revision {config.revision}: {len(config.paths)} paths")
                applied = content
            for note in [*notes, *outage]:
                if note not in said:
                    say(note)
            said = {*notes, *outage}
            try:
                if not outage:
                    wait = min(max(0.0, due - time.time()), _RECHECK_S)
                    client.events.poll(network, config.revision, limit=1, wait_s=round(wait, 3))
            except ClientError:
                time.sleep(0.05)  # whether the log was trimmed or the server is away, the reading will tell
            try:
                config, outage = client.nodes.config(network, node), []
            except ClientError as error:
                outage = [f"Keeping what is programmed, and trying again: {error}"]
                if isinstance(error, ProblemError) and error.problem.status == 404:
                    config, outage = nothing(node), [f"Removing what was programmed: {error}"]
                time.sleep(min(max(0.05, due - time.time()), _RETRY_S))

    def _apply(self, config: NodeConfig) -> tuple[list[str], float]:
        """What to tell the operator, and when to apply it again."""
        try:
            plan = self.plan(config)
        except KernelError as error:
            return [f"Failed: {error}"], time.time() + _RETRY_S
        failures, now = self._kernel.apply(plan.commands), time.time()
        due = now + (_RETRY_S if failures else _RECHECK_S)
        if plan.changes_at:
            due = min(due, max(plan.changes_at.timestamp(), now + 0.01))
        if config.changes_at and config.changes_at.timestamp() < now - _RETRY_S:
            due = now + _RETRY_S  # the server is away, or its clock is behind
        return [*remarks(plan), *(f"Failed: {failure}" for failure in failures)], due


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

"""Turn a node's configuration into the commands that bring a Linux router there from where it is.

nftables tags, polices and marks each path's packets, `ip rule` sends a mark to its next hop, and htb queues.
The commands make before they break: queues and routes come first, then one atomic change of the rules, and
only then does anything go. Running them twice does no harm. Of what users name, only an interface reaches a
command, and only if it is plain; flows appear as digests.
"""

import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from itertools import count

from api_schemas.devices import ForwardedPath, LinuxCommand, LinuxConfig, NodeConfig, PortConfig, Unprogrammed
from service.formats.linux import queues, rules
from service.formats.linux.installed import OWNER, Installed, Rule, path_key

_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}")
_LEAVE_EARLY = 0.05
"""Seconds before its `switch_by` at which a head end leaves a path, since the commands take time."""


def is_interface_name(name: str) -> bool:
    return bool(_PLAIN_NAME.fullmatch(name))


def program(
    config: NodeConfig,
    now: float,
    installed: Installed | None = None,
    interfaces: Collection[str] | None = None,
    ready_at: Mapping[str, float] | None = None,
) -> LinuxConfig:
    """`interfaces` are the only ones to touch. `ready_at` holds paths back, by `path_key`, until a time."""
    installed, refused = installed or Installed(), list[Unprogrammed]()
    ports = _usable_ports(config, interfaces, refused)
    paths = []
    for path in config.paths:
        if path.link in ports and (reason := _obstacle(path)):
            refused.append(Unprogrammed(link=path.link, flow=path.flow, reason=reason))
        elif path.link in ports:
            paths.append(path)

    make, unmake = list[list[str]](), list[list[str]]()
    numbers, retiring = dict[tuple[str, str], int](), set[str]()
    for name, port in ports.values():
        wanted = _number_queues(name, port, paths, installed)
        numbers |= {(port.schedule.link, key): number for key, number in wanted.items()}
        retiring |= {path_key(each.flow, each.route_id) for each in port.schedule.retiring}
        come, go = queues.commands(name, port, config.mtu_bytes, wanted, installed.classes.get(name))
        make, unmake = make + come, unmake + go
    unused = set(installed.classes).intersection(interfaces or ()) - {name for name, _ in ports.values()}
    unmake += [["tc", "qdisc", "del", "dev", name, "root"] for name in sorted(unused)]

    changes = [config.changes_at.timestamp()] if config.changes_at else []
    first, last, routes = list[Rule](), list[Rule](), {}
    for path in paths:
        name, key = ports[path.link][0], path_key(path.flow, path.route_id)
        usable_from = path.usable_from.timestamp() if path.usable_from else 0.0
        mark = _mark(name, str(path.next_hop))
        routes[mark] = name, str(path.next_hop)
        # Where two of a flow's paths have one tag, the first rule wins: that of the path in use.
        (last if path.backup or usable_from > now else first).extend(
            rules.forward(path, name, mark, numbers[path.link, key])
        )
        if path.head_end and not path.backup:
            start = max(usable_from, (ready_at or {}).get(key, 0.0))
            leave = path.switch_by.timestamp() - _LEAVE_EARLY if path.switch_by else 0.0
            if start <= now:
                first.append(rules.enter(path))
            else:
                before = rules.entry_of(path.flow, installed) if now < leave else []
                first += before or [rules.hold(path)]
                changes += [start, leave] if before else [start]
    kept = [rule for rule in installed.rules if rule.chain != "enter" and rule.key in retiring]
    table = [*first, *kept, *last]

    for mark, (name, next_hop) in routes.items():
        make.append(f"ip route replace default via {next_hop} dev {name} table {mark} proto {OWNER}".split())
        if mark not in installed.marks:
            make.append(f"ip rule add pref {OWNER} fwmark {mark} lookup {mark} protocol {OWNER}".split())
    for mark in sorted({*installed.marks, *installed.routes} - {rule.mark for rule in table}):
        if mark in installed.routes:
            if interfaces is not None and installed.routes[mark] not in interfaces:
                continue
            unmake.append(f"ip route del default table {mark} proto {OWNER}".split())
        if mark in installed.marks:
            unmake.append(f"ip rule del pref {OWNER} fwmark {mark} lookup {mark}".split())

    script = LinuxCommand(argv=["nft", "-f", "-"], stdin=rules.script(table, paths, installed))
    return LinuxConfig(
        node=config.node,
        revision=config.revision,
        changes_at=datetime.fromtimestamp(min(changes), UTC) if changes else None,
        commands=[*(LinuxCommand(argv=x) for x in make), script, *(LinuxCommand(argv=x) for x in unmake)],
        refused=refused,
        warnings=[warning for _, port in ports.values() for warning in queues.uncounted(config, port)],
    )


def _usable_ports(
    config: NodeConfig, interfaces: Collection[str] | None, refused: list[Unprogrammed]
) -> dict[str, tuple[str, PortConfig]]:
    """By link, each with its interface."""
    usable, uses = {}, Counter(port.interface for port in config.ports)
    for port in config.ports:
        name, schedule = port.interface, port.schedule
        if name is None:
            reason = "the link has no source_port, which names its interface"
        elif not is_interface_name(name):
            reason = f"source_port {name!r} is no interface: use up to 15 letters, digits, '_', '.' or '-'"
        elif interfaces is not None and name not in interfaces:
            reason = f"the agent was not given the interface {name}, or the router has none of that name"
        elif uses[name] > 1:
            reason = f"several links leave by {name}: program the node whose port it is, not its pseudo-node"
        elif not (reason := queues.obstacle(port, config.mtu_bytes) or ""):
            usable[schedule.link] = name, port
            continue
        if schedule.items or name in (interfaces or ()):
            refused.append(Unprogrammed(link=schedule.link, flow=None, reason=reason))
    return usable


def _obstacle(path: ForwardedPath) -> str | None:
    if (match := path.match) is None:
        return "the flow has no match, so its packets cannot be told from others"
    if path.overlaps is not None:
        return f"its match overlaps that of the earlier flow {path.overlaps!r}"
    if path.next_hop is None:
        return "the link has no remote_address, which is the next hop"
    addresses = (path.next_hop, match.source_prefix, match.destination_prefix)
    if match.protocol == "icmpv6" or any(":" in address for address in addresses if address):
        return "only IPv4 is programmed"
    if path.policer.burst_bytes >= 2**32 or path.policer.rate_bps > rules.FASTEST_POLICER:
        return "its token bucket is too large for an nftables limit"
    return None


def _mark(interface: str, next_hop: str) -> int:
    """Also the number of the routing table. It is the same from one run to the next."""
    return 0x4000_0000 | zlib.crc32(f"{interface} {next_hop}".encode()) & 0x3FFF_FFFF


def _number_queues(
    interface: str, port: PortConfig, paths: list[ForwardedPath], installed: Installed
) -> dict[str, int]:
    """The htb class of each path, by `path_key`. A path keeps the one that its packets are in."""
    schedule, had = port.schedule, installed.queue_numbers(interface)
    programmed = {(path.flow, path.route_id) for path in paths if path.link == schedule.link}
    taken = {*had.values(), *installed.classes.get(interface, ())}
    free: Iterator[int] = (number for number in count(queues.FIRST_OWN) if number not in taken)
    numbers = {}
    for queue in [*schedule.retiring, *(x for x in schedule.items if (x.flow, x.route_id) in programmed)]:
        key = path_key(queue.flow, queue.route_id)
        if schedule.classes:
            numbers[key] = queues.FIRST_CLASS + (queue.traffic_class or 0)
        elif had.get(key, 0) >= queues.FIRST_OWN:
            numbers[key] = had[key]
        elif (queue.flow, queue.route_id) in programmed:  # a retiring one with no rule gets no packets
            numbers[key] = next(free)
    return numbers

"""The nftables table. A packet passes three chains:

enter    at the head end, a flow's packets get the DSCP of the path that is in use
steer    a path's packets are policed, and get the mark of their next hop
enqueue  on their way out they get the number of their htb class
"""

from api_schemas.devices import ForwardedPath
from service.formats.linux.installed import HANDLE, TABLE, Installed, Rule, flow_key, path_key

FASTEST_POLICER = 10**11
"""Bit/s. The kernel multiplies a limit's bytes by 10⁹, in 64 bits."""

_PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17, "sctp": 132}
_HOOKS = {
    "arriving": "type filter hook prerouting",
    "local": "type route hook output",
    "enqueue": "type filter hook postrouting",
}


def enter(path: ForwardedPath) -> Rule:
    return Rule("enter", path_key(path.flow, path.route_id), f"{_match(path)} ip dscp set {path.dscp} return")


def hold(path: ForwardedPath) -> Rule:
    """While it has no path that it may use, a flow is best effort."""
    return Rule("enter", flow_key(path.flow), f"{_match(path)} ip dscp set 0 return")


def entry_of(flow: str, installed: Installed) -> list[Rule]:
    key = flow_key(flow)
    return [rule for rule in installed.rules if rule.chain == "enter" and rule.key.startswith(f"{key}_")]


def forward(path: ForwardedPath, interface: str, mark: int, queue: int) -> list[Rule]:
    key, packets = path_key(path.flow, path.route_id), f"{_match(path)} ip dscp {path.dscp}"
    leaving = f'oifname "{interface}" meta mark {mark} {packets}'
    return [
        Rule("steer", key, f'{packets} limit name "{_limit(path)}" drop'),
        Rule("steer", key, f"{packets} meta mark set {mark} accept"),
        Rule("enqueue", key, f"{leaving} meta priority set {HANDLE}:{queue:x} accept"),
    ]


def script(rules: list[Rule], paths: list[ForwardedPath], installed: Installed) -> str:
    """One transaction. The limits outlast it, so that no change refills a policer."""
    table = f"ip {TABLE}"
    if not rules:
        return f"add table {table}\ndelete table {table}\n"
    lines = [f"add table {table}", f"add chain {table} enter", f"add chain {table} steer"]
    lines += [f"add chain {table} {name} {{ {hook} priority -150 ; }}" for name, hook in _HOOKS.items()]
    lines.append(f"flush table {table}")
    for path in paths:
        rate, burst = -(-path.policer.rate_bps // 8), path.policer.burst_bytes
        if (name := _limit(path)) not in installed.limits:
            lines.append(
                f"add limit {table} {name} {{ rate over {rate} bytes/second burst {burst} bytes ; }}"
            )
    lines += [
        f"add rule {table} {hook} jump {x}" for hook in ("arriving", "local") for x in ("enter", "steer")
    ]
    lines += [f'add rule {table} {rule.chain} {rule.text} comment "{rule.key}"' for rule in rules]
    lines += [f"delete limit {table} {name}" for name in sorted(installed.limits - {x.limit for x in rules})]
    return "\n".join(lines) + "\n"


def _limit(path: ForwardedPath) -> str:
    return f"p{path_key(path.flow, path.route_id)}_{path.policer.rate_bps}_{path.policer.burst_bytes}"


def _match(path: ForwardedPath) -> str:
    assert path.match is not None
    tests = {
        "ip saddr": path.match.source_prefix,
        "ip daddr": path.match.destination_prefix,
        "meta l4proto": path.match.protocol and _PROTOCOLS[path.match.protocol],
        "th sport": path.match.source_port,
        "th dport": path.match.destination_port,
    }
    return " ".join(f"{name} {value}" for name, value in tests.items() if value is not None)

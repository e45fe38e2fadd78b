"""Tell packets apart: those of different flows by their headers, and those of one flow's paths by a tag."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import ip_network

from service.model.flow import Flow, Match

_network = lru_cache(maxsize=4096)(ip_network)


def dscp(route_id: int) -> int:
    """Never 0, which is best effort. A path and the backup that came with it always differ."""
    return 1 + route_id % 62


def overlap(one: Match, other: Match) -> bool:
    """Whether some packet may agree with both."""
    for mine, theirs in zip(one[2:], other[2:], strict=True):
        if mine is not None and theirs is not None and mine != theirs:
            return False
    if len({_network(prefix).version for prefix in (*one[:2], *other[:2]) if prefix}) > 1:
        return False
    return all(
        _network(mine).overlaps(_network(theirs))
        for mine, theirs in zip(one[:2], other[:2], strict=True)
        if mine and theirs
    )


def overlapping(flows: Iterable[Flow]) -> dict[str, str]:
    """For each flow whose match overlaps that of an earlier one: that one's id."""
    found: dict[str, str] = {}
    by_port: defaultdict[int | None, list[tuple[str, Match]]] = defaultdict(list)
    for flow in flows:
        if (match := flow.request.match) is None:
            continue
        port = match.destination_port
        groups = list(by_port.values()) if port is None else [by_port[port], by_port[None]]
        earlier = (name for group in groups for name, other in group if overlap(match, other))
        if (name := next(earlier, None)) is None:
            by_port[port].append((flow.id, match))
        else:
            found[flow.id] = name
    return found

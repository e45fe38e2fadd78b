"""What a router holds of ours. The kernel is the only memory, so an agent can restart at any time."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import NamedTuple

TABLE = "pathbound"
"""In nftables' family `ip`."""
HANDLE = "7062"
"""Of our root qdiscs."""
OWNER = 112
"""The protocol number of our routes and routing rules, and the preference of those rules."""


def flow_key(flow: str) -> str:
    return hashlib.sha256(flow.encode()).hexdigest()[:16]


def path_key(flow: str, route_id: int) -> str:
    return f"{flow_key(flow)}_{route_id}"


class Rule(NamedTuple):
    chain: str
    key: str
    """Its `path_key`, which it carries as a comment."""
    text: str

    @property
    def mark(self) -> int | None:
        found = re.search(r"meta mark set (\w+)", self.text)
        return int(found[1], 0) if found else None

    @property
    def limit(self) -> str | None:
        found = re.search(r'limit name "(\w+)"', self.text)
        return found[1] if found else None


@dataclass
class Installed:
    classes: dict[str, set[int]] = field(default_factory=dict)
    """The numbers of the htb classes, for each interface whose root qdisc is ours."""
    rules: list[Rule] = field(default_factory=list)
    limits: set[str] = field(default_factory=set)
    marks: set[int] = field(default_factory=set)
    """Those that have a routing rule."""
    routes: dict[int, str] = field(default_factory=dict)
    """The interface of each routing table."""

    def read_table(self, listing: str) -> None:
        """Take in our table, as `nft list` prints it."""
        chain = ""
        for line in map(str.strip, listing.splitlines()):
            if found := re.fullmatch(r"limit (\w+) \{", line):
                self.limits.add(found[1])
            elif found := re.fullmatch(r"chain (\w+) \{", line):
                chain = found[1]
            elif found := re.fullmatch(r'(.*) comment "(\w+)"', line):
                self.rules.append(Rule(chain, found[2], found[1]))

    def queue_numbers(self, interface: str) -> dict[str, int]:
        """The htb class that each path's packets go to."""
        pattern = re.compile(rf'oifname "{re.escape(interface)}" .* priority set {HANDLE}:(\w+)')
        return {rule.key: int(found[1], 16) for rule in self.rules if (found := pattern.match(rule.text))}

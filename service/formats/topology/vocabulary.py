"""The usual names and words for what bears on a promise, which spreadsheets and graphs share.

Names are as `squashed` gives them.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from service.formats.tabular import fold


def joined(stems: str, endings: str) -> set[str]:
    return {stem + ending for stem in stems.split() for ending in endings.split()}


ENDS = {
    "source": "source src from a aend enda origin start node1 nodea sitea routera head",
    "target": "target dst dest destination to b z bend zend endb endz end node2 nodeb nodez siteb sitez"
    " routerb routerz tail",
}
_PORT = "port portname portno portid portnumber interface interfacename intf iface if ifname"
PORTS = {
    "source_port": joined(f"{ENDS['source']} local", _PORT) | joined(_PORT, "a src source from"),
    "target_port": joined(f"{ENDS['target']} remote", _PORT) | joined(_PORT, "b z dst target to"),
}
CAPACITIES = (
    "capacity",
    "bandwidth",
    "bw",
    "speed",
    "linkspeed",
    "linkcapacity",
    "linkbandwidth",
    "linerate",
)
DELAYS = ("delay", "latency", "linkdelay", "linklatency", "propagationdelay", "onewaydelay", "onewaylatency")
LENGTHS = (
    *("length", "distance", "dist", "linklength", "linkdistance"),
    *("fibrelength", "fiberlength", "cablelength", "routelength", "spanlength"),
)
CIRCUITS = {"circuit", "circuitid"}
SRLGS = joined("srlg srlgid riskgroup sharedriskgroup sharedrisklinkgroup", "s")
SRLGS |= {name.removesuffix("s") for name in SRLGS}
STATES = {"status", "state"} | joined("link oper operational admin administrative", "status state")
SWITCHES = {
    **dict.fromkeys(("enabled", "active", "up", "isup", "inservice"), True),
    **dict.fromkeys(("disabled", "down", "shutdown", "failed"), False),
}
"""Names whose value is yes or no, and whether yes means up."""
WAYS = {
    **dict.fromkeys(("oneway", "directed", "unidirectional", "simplex"), True),
    **dict.fromkeys(("both", "twoway", "undirected", "bidirectional", "duplex"), False),
}
"""The words for a direction, and whether they mean one way."""
WAY_SWITCHES = {name: WAYS[name] for name in WAYS.keys() - {"both", "simplex", "duplex"}}
"""Names whose value is yes or no, and whether yes means one way."""

_STATUSES = {
    word: status
    for status, words in {
        "up": "up active enabled inservice online operational connected live deployed current",
        "draining": "draining drained preparingmaintenance degraded",
        "down": "down inactive disabled outofservice offline failed shutdown disconnected decommissioned"
        " admindown administrativelydown lowerlayerdown maintenance testing",
    }.items()
    for word in words.split()
}
_ANSWERS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}


@lru_cache(maxsize=1024)
def squashed(name: str) -> str:
    """`Delay (µs)` is `delayus`. The unit of `delay_s` is spelled out, which tells it from `delays`."""
    name = re.sub(r"(?<=[\W_])s\W*$", "sec", fold(name).replace("μ", "u"))
    return re.sub(r"[\W_]", "", name)


def yes_or_no(value: object) -> bool | None:
    return _ANSWERS.get(str(value).strip().lower())


def status_of(name: str, value: object) -> str | None:
    """Of one of `STATES` or `SWITCHES`. None if the value is no known word."""
    if name not in SWITCHES:
        return _STATUSES.get(squashed(value)) if isinstance(value, str) else None
    answer = yes_or_no(value)
    return None if answer is None else "up" if answer == SWITCHES[name] else "down"


def worst(statuses: Iterable[str]) -> str:
    return max(statuses, key=("up", "draining", "down").index, default="up")


def is_one_way(name: str, value: object) -> bool | None:
    """Of `direction` or one of `WAY_SWITCHES`. None if the value is no known word."""
    if name not in WAY_SWITCHES:
        return WAYS.get(squashed(value)) if isinstance(value, str) else None
    answer = yes_or_no(value)
    return None if answer is None else answer == WAY_SWITCHES[name]

"""A link's scheduler, built from htb, and how far that is from the model.

The root class shapes to the link's capacity. Leaves that have no rate of their own borrow from it in strict
order of `prio`, and within one `prio` in rounds of a `quantum` each. That is the model's `priority` and its
`drr`. For a scheduler that takes weights, htb can only assure each leaf of its rate. Best effort comes last.
"""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import NamedTuple

from api_schemas.devices import NodeConfig, PortConfig
from service.formats.linux.installed import HANDLE, path_key

_ROOT, _BEST_EFFORT, FIRST_CLASS, FIRST_OWN = 1, 2, 0x10, 0x100
"""The numbers of htb classes. Each leaf's FIFO has its number as its handle."""
_LOWEST = 7
"""htb has eight levels of priority, and best effort needs one."""
_MOST_QUEUES = 4096
_LARGEST = 2**31 - 1
_FRAMING = 24
"""Bytes that Linux does not count: Ethernet's preamble, checksum and gap."""
_ETHERNET_MTU = 1538
_TIMER_S = 0.001
"""How late the shaper's timer may fire without a loss of capacity."""
_MOST_RESERVABLE = 0.9
_BEST_EFFORT_S = 0.25


class _Leaf(NamedTuple):
    prio: int
    quantum: int
    buffer: int
    rate: int | None = None


def obstacle(port: PortConfig, mtu: int) -> str | None:
    """Why htb cannot be this link's scheduler."""
    schedule = port.schedule
    queues = [*schedule.items, *schedule.retiring]
    if len(schedule.classes) > _LOWEST:
        return f"htb has {_LOWEST} priorities above best effort, and the link {len(schedule.classes)} classes"
    if (schedule.least_quantum_bytes or mtu) < mtu:
        return "htb sends a packet in each turn, however small the quantum: set the link's drr_kappa to 1"
    if not schedule.classes and len(queues) > _MOST_QUEUES:
        return f"the link has {len(queues)} queues, and at most {_MOST_QUEUES} are programmed"
    sizes = [max(each.quantum_bytes or 0, each.buffer_bytes) for each in queues]
    if max([0, *sizes, *(each.buffer_bytes for each in schedule.classes)]) > _LARGEST:
        return "a quantum or a buffer is over 2 GB, which htb cannot hold"
    if _burst(port, mtu) * 8 > 60 * schedule.capacity_bps:
        return "the link is too slow for htb, which keeps at most a minute of credit"
    return None


def uncounted(config: NodeConfig, port: PortConfig) -> Iterator[str]:
    """How Linux can be later than the model, where the settings do not make the bounds count that."""
    schedule, mtu = port.schedule, config.mtu_bytes
    about = f"link {schedule.link!r}:"
    if not schedule.classes and schedule.least_quantum_bytes is None:
        yield (
            f"{about} Linux has no {schedule.scheduler}, so each flow gets its rate but not that latency;"
            " set the scheduler to drr or priority"
        )
    elif not schedule.classes and not schedule.best_effort_queues:
        yield f"{about} Linux always has a queue for other traffic; set best_effort_queues to 1"
    if port.reservable_bps > (most := int(_MOST_RESERVABLE * schedule.capacity_bps)):
        yield f"{about} a shaper in software falls short of its rate; set reservable_bps to {most} or less"
    # A leaf cannot have a rate of 0. At the least one, it sends a packet out of turn once a minute.
    leaves = 1 + (len(schedule.classes) or len(schedule.items) + len(schedule.retiring))
    needed_ms = ceil(1e6 * (_TIMER_S + 8 * (_burst(port, mtu) + leaves * mtu) / schedule.capacity_bps)) / 1e3
    if config.delay_ms < needed_ms:
        yield (
            f"{about} htb's timer, its burst and packets out of turn can add {needed_ms:g} ms;"
            f" set the delay_ms of node {config.node!r} to that or more"
        )
    if mtu < _ETHERNET_MTU:
        yield f"{about} a full Ethernet packet counts as {_ETHERNET_MTU} bytes; set mtu_bytes to that"
    if port.shared:
        yield f"{about} it leads onto a LAN, whose switch must be programmed by other means"


def commands(
    interface: str, port: PortConfig, mtu: int, numbers: Mapping[str, int], present: set[int] | None
) -> tuple[list[list[str]], list[list[str]]]:
    """Those that make or adjust queues, which keep their packets; and those that remove the rest."""
    dev, speed, burst = f"dev {interface}", port.schedule.capacity_bps, _burst(port, mtu)
    ceiling, leaves = f"ceil {speed}bit cburst {burst}", _leaves(port, mtu, numbers)
    make = []
    if present is None:
        framing = f"stab overhead {_FRAMING} linklayer ethernet"
        make.append(f"qdisc replace {dev} root handle {HANDLE}: {framing} htb default {_BEST_EFFORT}")
    root = f"rate {speed}bit burst {burst} {ceiling} quantum {mtu}"
    make.append(f"class replace {dev} parent {HANDLE}: classid {HANDLE}:{_ROOT} htb {root}")
    for number, leaf in leaves.items():
        own = "rate 8bit burst 1" if leaf.rate is None else f"rate {max(8, leaf.rate + 7)}bit burst {burst}"
        name, turn = f"{HANDLE}:{number:x}", f"prio {leaf.prio} quantum {leaf.quantum}"
        make.append(f"class replace {dev} parent {HANDLE}:{_ROOT} classid {name} htb {own} {ceiling} {turn}")
        make.append(f"qdisc replace {dev} parent {name} handle {number:x}: bfifo limit {leaf.buffer}")
    unmake = [
        f"class del {dev} classid {HANDLE}:{n:x}" for n in sorted((present or set()) - {_ROOT, *leaves})
    ]
    return [["tc", *line.split()] for line in make], [["tc", *line.split()] for line in unmake]


def _burst(port: PortConfig, mtu: int) -> int:
    return mtu + ceil(port.schedule.capacity_bps * _TIMER_S / 8)


def _leaves(port: PortConfig, mtu: int, numbers: Mapping[str, int]) -> dict[int, _Leaf]:
    schedule = port.schedule
    buffer = min(max(ceil(schedule.capacity_bps * _BEST_EFFORT_S / 8), 10 * mtu), 2**24)
    leaves = {_BEST_EFFORT: _Leaf(_LOWEST, mtu, buffer)}
    for each in schedule.classes:
        leaves[FIRST_CLASS + each.traffic_class] = _Leaf(each.traffic_class, mtu, each.buffer_bytes)
    for queue in () if schedule.classes else [*schedule.retiring, *schedule.items]:
        if number := numbers.get(path_key(queue.flow, queue.route_id)):
            rate = None if queue.quantum_bytes else queue.rate_bps
            # The model's backlog drains bit by bit, and a FIFO holds whole packets.
            leaves[number] = _Leaf(0, int(queue.quantum_bytes or mtu), queue.buffer_bytes + mtu, rate)
    return leaves

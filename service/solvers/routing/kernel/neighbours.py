"""Admission control: a newcomer must not make the flows on its `scfq` and `drr` links late.

What each link demands by itself becomes a floor under its rate. A flow that shares several links with the
path ties them together. Such a flow is ignored until it refuses a path, and is watched from then on.
"""

from math import ceil, inf

from service.model.delay import TOLERANCE
from service.solvers.routing.kernel.hop import queue_delay
from service.solvers.routing.kernel.jit import compiled, inlined
from service.solvers.routing.kernel.layout import Array, Space


@inlined
def _room(s: Space, slot: int) -> float:
    """How much later this flow's packets may get."""
    flow = s.flows[slot]
    room: float = flow.deadline * (1 + TOLERANCE / 2) - flow.own_delay
    for i in range(flow.first_share, flow.first_share + flow.shares):
        share = s.shares[i]
        load = s.load[share.link]
        room -= share.packet_time * (load.queues - 1) + share.round_bits / load.least_rate
    return max(room, 0.0)


@inlined
def _added_delay(s: Space, slot: int) -> float:
    """What the rates in `s.notes` add to this flow's delay."""
    flow, added = s.flows[slot], 0.0
    for i in range(flow.first_share, flow.first_share + flow.shares):
        share = s.shares[i]
        rate = s.notes[share.link].rate
        if rate:
            slower = max(0.0, 1 / rate - 1 / s.load[share.link].least_rate)
            added += queue_delay(s, share) + share.round_bits * slower
    return added


@compiled
def set_floors(s: Space) -> None:
    """O(links + the hops of all flows on shared links)."""
    q = s.state[0]
    for link in range(len(s.notes)):
        s.notes[link].floor, s.notes[link].watched_hops = 0.0, False
    q.has_floors = True
    for slot in range(len(s.flows)):
        flow = s.flows[slot]
        if not s.present[slot]:
            continue
        room = _room(s, slot)
        for i in range(flow.first_share, flow.first_share + flow.shares):
            share = s.shares[i]
            notes, left = s.notes[share.link], room - queue_delay(s, share)
            if left < 0:
                notes.floor = inf
            elif share.round_bits:
                least = s.load[share.link].least_rate
                notes.floor = max(notes.floor, min(least, ceil(1 / (1 / least + left / share.round_bits))))


@compiled
def _note_rates(s: Space, hops: Array, scale: float) -> None:
    """Put the hops' rates in `s.notes` with a scale of 1, and take them out with 0."""
    for i in range(len(hops) - 1, -1, -1):  # a walk between waypoints may repeat a link: the first counts
        s.notes[hops[i].link].rate = hops[i].rate * scale


@compiled
def spares_watched(s: Space, hops: Array) -> bool:
    q, spared = s.state[0], True
    if q.watched:
        _note_rates(s, hops, 1.0)
        for i in range(q.watched):
            spared &= _added_delay(s, s.watch[i].slot) <= s.watch[i].room
        _note_rates(s, hops, 0.0)
    return spared


@compiled
def latest_neighbour(s: Space, hops: Array) -> int:
    """The slot of the flow that this allocation makes latest, or -1 if it makes none late."""
    q, latest, lateness = s.state[0], -1, 0.0
    if not q.spare_neighbours:
        return latest
    _note_rates(s, hops, 1.0)
    for i in range(len(hops)):
        load = s.load[hops[i].link]
        if load.flows < load.queues and not hops[i].rate < load.least_rate < inf:
            continue
        for member in range(load.first_member, load.first_member + load.members):
            slot = s.members[member]
            flow = s.flows[slot]
            if s.present[slot] and (flow.shares > 1 or not q.has_floors):
                late_by = _added_delay(s, slot) - _room(s, slot) - flow.deadline * TOLERANCE / 4
                if late_by > lateness:
                    latest, lateness = slot, late_by
    _note_rates(s, hops, 0.0)
    return latest


@compiled
def start_watching(s: Space, slot: int) -> None:
    q, flow = s.state[0], s.flows[slot]
    if q.watched == len(s.watch) or not q.has_floors:
        q.stopped, q.needs_floors = True, not q.has_floors
        return
    for i in range(0 if q.watched else len(s.tried)):
        s.tried[i] = 0
    s.watch[q.watched].slot, s.watch[q.watched].room = slot, _room(s, slot)
    q.watched += 1
    for i in range(flow.first_share, flow.first_share + flow.shares):
        s.notes[s.shares[i].link].watched_hops = True

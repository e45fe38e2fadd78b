"""The flows of one network in memory. A change, a copy and a snapshot each cost what they touch."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from rpds import HashTrieMap

from service.model.class_books import ClassBooks
from service.model.classes import LOOKBACK, class_shares, suits_schedulers
from service.model.flow import NO_ROUTE, Flow, Route, shared_cables
from service.model.neighbours import NeighbourTable
from service.model.network import Topology
from service.model.queues import Marks, Retiring
from service.model.schedulers.drr import Round
from service.model.shared_link import SharedLink
from service.model.snapshot import LOAD, Neighbours, Records, Snapshot
from service.model.versions import ArrayVersion

_RESERVED, _FLOWS, _QUEUES, _LEAST_RATE, _MOST, _FIRST_MEMBER, _MEMBERS = range(7)
_LEAST_WASTE_TO_CLEAR = 64

_Entry = tuple[int, Flow, tuple[int, ...]]
"""A flow's place in the order of admission, the flow, and its rows among the neighbours."""


class Flows(Mapping[str, Flow]):
    """By id, in the order of admission. Immutable."""

    def __init__(self, entries: "HashTrieMap[str, _Entry]") -> None:
        self._entries = entries

    def __getitem__(self, flow_id: str) -> Flow:
        return self._entries[flow_id][1]

    def __contains__(self, flow_id: object) -> bool:
        return flow_id in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[str]:
        return (flow.id for flow in self.values())

    def values(self) -> Any:
        return [entry[1] for entry in sorted(self._entries.values())]

    def crossing(self, index: Mapping[str, list[str]], link_ids: Iterable[str]) -> list[Flow]:
        """`index` lists at least the flows of each link."""
        links = set(link_ids)
        listed = {flow_id for link_id in links for flow_id in index.get(link_id, ())}
        return [
            flow
            for _, flow, _ in sorted(filter(None, map(self._entries.get, listed)))
            if any(not links.isdisjoint(held.links) for held in flow.route.allocations)
        ]


class _Indexes:
    """What a ledger and its copies only ever add to. It also lists flows that have since left."""

    def __init__(self) -> None:
        self.neighbours = NeighbourTable()
        self.crossing: defaultdict[str, list[str]] = defaultdict(list)
        self.added = 0


class Ledger:
    """Does the bookkeeping and judges nothing: ask the checker before `add`.

    Not thread-safe, but its snapshots are, and each of its copies may go to a thread of its own.
    """

    def __init__(
        self,
        topology: Topology,
        flows: Iterable[Flow] = (),
        marks: Mapping[str, Marks] = {},
        retiring: Iterable[Retiring] = (),
        now: float = 0.0,
        *,
        whole_quanta: bool = True,
    ) -> None:
        self.topology = topology
        self.down: dict[str, Flow] = {}
        """Those of `flows` that hold nothing."""
        self.unprotected: dict[str, Flow] = {}
        """Those that have a path, and lack the backup that they asked for or share a cable with it."""
        self.marks: HashTrieMap[str, Marks] = HashTrieMap()
        """By shared link. They count while the link has an allocation that has started."""
        self.retiring: HashTrieMap[str, tuple[Retiring, ...]] = HashTrieMap()
        """By link. Some may have ended."""
        self.waiting: HashTrieMap[str, dict[str, tuple[float, int]]] = HashTrieMap()
        """By link and flow: the `usable_from` and the rate of each queue that was made to wait."""
        self.is_trial = False
        """A trial is soon thrown away, so it leaves the clearing of indexes to the ledger that it copies."""
        load = np.zeros(len(topology.links), LOAD)
        load["least_rate"] = load["most"] = math.inf
        self._load = ArrayVersion(load)
        self._changed: dict[int, list[Any]] = {}  # the rows that differ from `_load`
        self._shared: HashTrieMap[int, SharedLink] = HashTrieMap()
        self._own_shared: dict[int, SharedLink] = {}  # those that no copy sees
        self._indexes, self._present = _Indexes(), bytearray()
        self._classes = ClassBooks(len(load)) if topology.has_classes else None
        self._neighbours: Neighbours | None = None
        self._snapshot: Snapshot | None = None
        self._releases, self._whole_quanta, self._now = 0, whole_quanta, now
        self.note(retiring, marks, now)
        flows = list(flows)
        booked = self._book_together(flows, load)
        entries = {
            flow.id: (place, flow, self._list(flow) if is_booked else self._hold(flow))
            for place, (flow, is_booked) in enumerate(zip(flows, booked, strict=True))
        }
        self._entries: HashTrieMap[str, _Entry] = HashTrieMap(entries)
        self._admissions = len(entries)

    @property
    def flows(self) -> Flows:
        return Flows(self._entries)

    def crossing(self, link_ids: Iterable[str]) -> list[Flow]:
        """The flows with a path or a backup on any of these links, in the order of admission."""
        return self.flows.crossing(self._indexes.crossing, link_ids)

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            if self._changed:
                self._load, self._changed = self._load.edited(self._changed), {}
            if self._neighbours is None:
                self._neighbours = self._indexes.neighbours.view(self._present)
            self._snapshot = Snapshot(
                self.topology, self._load, self._neighbours, self._releases, self._whole_quanta
            )
            if self._classes:
                self._snapshot.classes = self._classes.view(self.topology)
                self._snapshot.crossing = partial(self.flows.crossing, self._indexes.crossing)
        return self._snapshot

    def copy(self) -> "Ledger":
        """A trial, to try changes on."""
        self._clear_waste()
        self.snapshot()
        twin = copy.copy(self)
        twin.down, twin.unprotected, twin._present = (
            self.down.copy(),
            self.unprotected.copy(),
            self._present.copy(),
        )
        twin._changed, twin._own_shared, self._own_shared, twin.is_trial = {}, {}, {}, True
        twin._classes = self._classes and self._classes.copy()
        return twin

    def on(self, topology: Topology) -> "Ledger":
        """The same flows on another topology. One that has lost a link holds nothing until it is replaced."""
        if (patches := topology.patches_since(self.topology)) is None:
            twin = self._rebuilt_on(topology)
        else:
            twin = self.copy()
            twin._patch(topology, patches[1])
        twin.is_trial = self.is_trial
        return twin

    def note(self, retiring: Iterable[Retiring], marks: Mapping[str, Marks], now: float) -> None:
        """Take in what a change at `now` leaves on the devices."""
        self._now = max(self._now, now)
        by_link = defaultdict(list)
        for queue in retiring:
            by_link[queue.link].append(queue)
        for link_id, queues in by_link.items():
            staying = (
                queue
                for queue in self.retiring.get(link_id, ())
                if queue.until > now - LOOKBACK * bool(queue.share)
            )
            self.retiring = self.retiring.insert(link_id, (*staying, *queues))
        for link_id, mark in marks.items():
            index = self.topology.link_index.get(link_id)
            if (
                index is not None
                and self.topology.links[index].queueing.shared
                and mark != self.marks.get(link_id)
            ):
                self.marks = self.marks.insert(link_id, mark)
                if index in self._shared:
                    self._count(index, self._shared_link(index))

    def unmet_marks(self, route: Route) -> list[str]:
        """The links whose marks do not count now, and would again with this route in place."""
        return [
            link_id
            for held, start in (route.parts if self.marks else ())
            for link_id in held.links
            if start
            and link_id in self.marks
            and not ((shared := self._shared.get(self.topology.link_index[link_id])) and shared.started)
        ]

    def add(self, flow: Flow) -> None:
        if flow.id in self._entries:
            raise KeyError(f"flow {flow.id!r} is already held")
        self._entries = self._entries.insert(flow.id, (self._admissions, flow, self._hold(flow)))
        self._admissions += 1

    def replace(self, flow: Flow) -> Flow:
        """Put this in place of the flow of the same id, and return that. The order of `flows` is kept."""
        place, old, slots = self._entries[flow.id]
        self._let_go(old, slots)
        self._entries = self._entries.insert(flow.id, (place, flow, self._hold(flow)))
        self._clear_waste()
        return old

    def remove(self, flow_id: str) -> Flow:
        _, flow, slots = self._entries[flow_id]
        self._let_go(flow, slots)
        self._entries = self._entries.remove(flow_id)
        self._clear_waste()
        return flow

    def _hold(self, flow: Flow) -> tuple[int, ...]:
        self._book(flow, +1)
        return self._list(flow)

    def _list(self, flow: Flow) -> tuple[int, ...]:
        if flow.is_down:
            self.down[flow.id] = flow
        elif flow.request.protection != "none":
            self._note_protection(flow)
        return self._index(flow)

    def _note_protection(self, flow: Flow) -> None:
        if not flow.route.backup or shared_cables(self.topology, flow.route):
            self.unprotected[flow.id] = flow
        else:
            self.unprotected.pop(flow.id, None)

    def _let_go(self, flow: Flow, slots: tuple[int, ...]) -> None:
        self._book(flow, -1)
        self._releases += 1
        self.down.pop(flow.id, None)
        self.unprotected.pop(flow.id, None)
        for slot in slots:
            self._present[slot], self._neighbours = False, None

    def _row(self, index: int) -> list[Any]:
        """To change."""
        self._snapshot = None
        return self._changed.get(index) or self._changed.setdefault(index, list(self._load.array.item(index)))

    def _book(self, flow: Flow, sign: int) -> None:
        topology, self._snapshot = self.topology, None
        hops = [
            (topology.link_index[link_id], rate, start)
            for held, start in flow.route.parts
            for link_id, rate in held.hops
        ]
        for held in flow.route.allocations if self._classes else ():
            if self._classes and suits_schedulers(topology, held):
                self._classes.book(class_shares(topology, flow.request, held), sign)
        for index, rate, start in hops:
            row = self._row(index)
            row[_RESERVED] += sign * rate
            row[_FLOWS] = row[_QUEUES] = row[_FLOWS] + sign
            if start and start.usable_from and start.usable_from > self._now:
                self._note_waiting(
                    topology.links[index].id, flow.id, (start.usable_from, rate) if sign > 0 else None
                )
            if topology.has_shared_links and (link := topology.links[index]).queueing.shared:
                shared = self._shared_link(index)
                shared.book(link, rate, sign, started=start is not None)
                if start and sign > 0:
                    marks = self.marks.get(link.id, Marks())
                    if (raised := shared.raised(link, marks, rate)) != marks:
                        self.marks = self.marks.insert(link.id, raised)
                self._count(index, shared)

    def _book_together(self, flows: list[Flow], load: Records) -> list[bool]:
        """Add to a new `load` the flows for which `_book` would only add up, and say which those are."""
        topology, now, booked = self.topology, self._now, []
        listed = topology.listed_links if topology.has_shared_links else ()
        shared = {link.id for link in listed if link.queueing.shared}
        links: list[str] = []
        rates: list[int] = []
        for flow in flows:
            parts = flow.route.parts
            for held, start in parts:
                if (
                    (start and (start.usable_from or 0) > now)
                    or held.classes
                    or not shared.isdisjoint(held.links)
                ):
                    booked.append(False)
                    break
            else:
                booked.append(True)
                for held, _ in parts:
                    links += held.links
                    rates += held.rates
        places = np.fromiter(map(topology.link_index.__getitem__, links), np.intp, len(links))
        np.add.at(load["reserved"], places, np.array(rates, np.int64))
        load["flows"] = load["queues"] = np.bincount(places, minlength=len(load))
        return booked

    def _note_waiting(self, link_id: str, flow_id: str, entry: tuple[float, int] | None) -> None:
        listed = self.waiting.get(link_id, {})
        waiting = {name: each for name, each in listed.items() if each[0] > self._now and name != flow_id}
        self.waiting = self.waiting.insert(link_id, waiting | {flow_id: entry} if entry else waiting)

    def _shared_link(self, index: int) -> SharedLink:
        """To change."""
        if index not in self._own_shared:
            known = self._shared.get(index)
            self._own_shared[index] = known.copy() if known else SharedLink()
            self._shared = self._shared.insert(index, self._own_shared[index])
        return self._own_shared[index]

    def _count(self, index: int, shared: SharedLink) -> None:
        link, row = self.topology.links[index], self._row(index)
        row[_QUEUES], row[_LEAST_RATE] = shared.counted(row[_FLOWS], self.marks.get(link.id))
        turn = Round.of(link, self.topology.mtu, row[_LEAST_RATE]) if self._whole_quanta else None
        row[_MOST] = shared.most(turn, row[_RESERVED], row[_FLOWS]) if turn else math.inf

    def _index(self, flow: Flow) -> tuple[int, ...]:
        topology, indexes, slots = self.topology, self._indexes, []
        indexes.added += 1
        for held in flow.route.allocations:
            for link_id in held.links:
                indexes.crossing[link_id].append(flow.id)
            slot = (
                indexes.neighbours.add(topology, flow, held, self._present)
                if topology.has_shared_links and (not held.classes or suits_schedulers(topology, held))
                else None
            )
            if slot is None:
                continue
            slots.append(slot)
            self._neighbours = None
            for index in map(topology.link_index.__getitem__, held.links):
                if topology.links[index].queueing.shared:
                    row = self._row(index)
                    row[_FIRST_MEMBER:] = indexes.neighbours.join(
                        row[_FIRST_MEMBER], row[_MEMBERS], slot, self._present
                    )
        return tuple(slots)

    def _clear_waste(self) -> None:
        """Index the flows anew once most of those listed have left. On average a change pays O(1)."""
        if self.is_trial or self._indexes.added <= 4 * len(self._entries) + _LEAST_WASTE_TO_CLEAR:
            return
        self._indexes, self._present, self._neighbours, self._snapshot = _Indexes(), bytearray(), None, None
        for index in np.flatnonzero(self._load.array["members"]).tolist() if self._shared else ():
            self._row(index)
        for row in self._changed.values():
            row[_FIRST_MEMBER:] = 0, 0
        entries = sorted(self._entries.values())
        self._entries = HashTrieMap({flow.id: (place, flow, self._index(flow)) for place, flow, _ in entries})

    def _patch(self, topology: Topology, links: list[int]) -> None:
        """On shared and `priority` links, what a flow is counted with follows the attributes of its path."""
        shared = any(each.has_shared_links or each.has_classes for each in (self.topology, topology))
        link_ids = [topology.links[index].id for index in links]
        entries = [self._entries[flow.id] for flow in self.crossing(link_ids)] if shared else []
        for _, flow, slots in entries:
            self._let_go(flow, slots)
        renamed = [
            topology.links[at].id
            for at in links
            if topology.links[at].circuit != self.topology.links[at].circuit
        ]
        self.topology, self._snapshot = topology, None
        for flow in self.crossing(link.id for each in renamed for link in topology.cables.beside(each)):
            if flow.route.backup:
                self._note_protection(flow)
        if topology.has_classes and not self._classes:
            self._classes = ClassBooks(len(topology.links))
        for index, link_id in zip(links, link_ids, strict=True):
            if not topology.links[index].queueing.shared:
                self.marks = self.marks.discard(link_id)
                self._row(index)[_FIRST_MEMBER:] = 0, 0
        for place, flow, _ in entries:
            self._entries = self._entries.insert(flow.id, (place, flow, self._hold(flow)))

    def _rebuilt_on(self, topology: Topology) -> "Ledger":
        gone = self.topology.link_index.keys() - topology.link_index.keys()
        cut = {flow.id: replace(flow, route=NO_ROUTE) for flow in self.crossing(gone)}
        flows = (cut.get(flow.id, flow) for flow in self.flows.values())
        retiring = chain.from_iterable(self.retiring.values())
        return Ledger(topology, flows, self.marks, retiring, self._now, whole_quanta=self._whole_quanta)

"""Work out a change on a scratch ledger, and list what it does to each flow."""

import heapq
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from math import inf
from operator import attrgetter
from time import perf_counter

from service.model.cables import describe
from service.model.checker import check_flows_on, check_held, check_route
from service.model.classes import class_shares
from service.model.delay import cost
from service.model.errors import InvalidRequest, Refusal
from service.model.flow import (
    NO_ROUTE,
    Allocation,
    Flow,
    FlowRequest,
    Move,
    Moved,
    MoveKind,
    Route,
    as_solvable,
    shared_cables,
    validate_request,
)
from service.model.handover import Handover, hand_over
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.snapshot import Snapshot
from service.solvers.repair.damage import broken_flows, changed_links
from service.solvers.repair.searches import Searches

_MOST_TIME_TO_MOVE = 0.1
"""For each flow that moves unasked. The search nearly always has an answer by then, if not its proof."""
_TRAFFIC = attrgetter("rate", "burst", "peak_rate", "max_packet", "deadline")
"""The packets in one queue must all be under the same terms."""
_priority = attrgetter("request.priority")


class Planner:
    """Every step leaves `ledger` with all promises kept, and one that raises leaves it as it was.

    Nothing is stored, and the ledger that it is given is not changed. So a dry run is a planner that is
    thrown away, and a real change is one whose `admitted()` and `moves()` are recorded.
    """

    def __init__(self, ledger: Ledger, time_budget: float, searches: Searches | None = None) -> None:
        self.ledger = ledger.copy()
        self.rebased: Ledger | None = None
        """After `change_topology`: the flows as they were, on the new topology."""
        self._searches = searches or Searches()
        self._budget = min(time_budget, _MOST_TIME_TO_MOVE)
        self._original, self._first_topology = ledger.flows, ledger.topology
        self._causes: dict[str, str] = {}

    def admitted(self) -> list[Flow]:
        return [self.ledger.flows[flow_id] for flow_id in self._causes if flow_id not in self._original]

    def moves(self) -> list[Move]:
        """One for each earlier flow that ends up otherwise than it began. Those that go down come first."""
        moves = [
            Move(
                kind,
                self.ledger.flows[flow_id],
                cause + _aside(self._original[flow_id], self.ledger.flows[flow_id]),
            )
            for flow_id, cause in self._causes.items()
            if flow_id in self._original
            and (kind := _kind(self._original[flow_id], self.ledger.flows[flow_id]))
        ]
        return sorted(moves, key=lambda move: move.kind != "flow_down")

    def moved(self, but: str | None = None) -> list[Moved]:
        """`moves`, each with the flow as it was."""
        return [(self._original[move.flow.id], move) for move in self.moves() if move.flow.id != but]

    def settle(self, before: Ledger, revision: int, now: float) -> Handover:
        """The last step: time the new allocations. `before` is the ledger as this planner found it."""
        flows = sorted([*self.admitted(), *(move.flow for move in self.moves())], key=_priority)
        changes = [(self._original.get(flow.id), flow) for flow in flows]
        timed, handover = hand_over(before, self.ledger.snapshot(), changes, revision, now)
        for flow in timed:
            self.ledger.replace(flow)
        self.ledger.note(*handover)
        return handover

    def restate(self, flow: Flow) -> None:
        """Modify a flow in ways that leave its route as it is."""
        self.ledger.replace(flow)
        self._causes[flow.id] = "modified"

    def place(self, flow_id: str, request: FlowRequest, time_budget: float, expires_at: float | None) -> Flow:
        """Admit a flow, or modify the one of this id, reusing what it holds. Raises as `find_route`."""
        old = self.ledger.flows.get(flow_id)
        if old:
            self._hold(old, NO_ROUTE)
        victims: list[Flow] = []
        try:
            route = self._searches.find_route(flow_id, self.ledger.snapshot(), request, time_budget)
        except (InvalidRequest, Refusal) as error:
            found = (
                request.preempt
                and isinstance(error, Refusal)
                and self._searches.displace(flow_id, self.ledger, request, time_budget)
            )
            if not found:
                if old:
                    self.ledger.replace(old)
                raise
            route, victims = found
        flow = Flow(flow_id, request, route, expires_at=expires_at)
        self._causes[flow_id] = "modified"
        self._take_out(victims, f"pre-empted by {flow_id!r}")
        (self._put if old else self.ledger.add)(flow)
        self._rehome(victims, ())
        self._protect(inf, victims)
        return self.ledger.flows[flow_id]

    def change_topology(self, topology: Topology) -> None:
        """Repair the flows that it breaks, move flows off draining links, and bring back those that fit."""
        old, self.rebased = self.ledger, self.ledger.on(topology)
        self.ledger = self.rebased.copy()
        broken, touched = [], old.crossing(changed_links(old.topology, topology))
        for flow, cause in broken_flows(touched, self.ledger):
            self._take_out([flow], cause)
            broken.append(flow)
        for flow in (self.ledger.flows[each.id] for each in touched) if topology.has_classes else ():
            if not all(self._same_shares(flow, held) for held in flow.route.allocations):
                self._put(flow)
        self._rehome(broken[::-1], old.down.values())
        if self.leave_draining():
            self.restore()
        else:
            self._protect(inf)
        flows = map(self.ledger.flows.__getitem__, {*self._causes, *(flow.id for flow in touched)})
        if violations := check_held(self.ledger.snapshot(), flows):
            raise AssertionError(f"the checker refused a repair: {violations[0].detail}")

    def restore(self, time_limit: float = inf) -> bool:
        """Place flows that are down, then find missing backups. False if time ran out first."""
        stop_at = perf_counter() + time_limit
        return self._rehome([], list(self.ledger.down.values()), stop_at) and self._protect(stop_at)

    def leave_draining(self, time_limit: float = inf) -> bool:
        """Move flows off draining links where they can go. True if any moved."""
        snapshot, moved, stop_at = self.ledger.snapshot(), False, perf_counter() + time_limit
        draining = {link for link in snapshot.topology.draining if snapshot.reserved(link)}
        for flow in _by_priority(self.ledger.crossing(draining)):
            if perf_counter() > stop_at:
                break
            crossed = [
                next((link for link in held.links if link in draining), None)
                for held in flow.route.allocations
            ]
            exposed = all(crossed) and flow.id in self.ledger.unprotected  # no backup would outlast the cut
            self._hold(flow, NO_ROUTE)
            route = self._solve(flow, degrade=exposed)
            if not route and flow.route.backup and not crossed[1]:  # at least the traffic can leave
                route = flow.route.with_parts(*reversed(flow.route.parts))
            self._hold(flow, route or flow.route, f"link {crossed[0] or crossed[1]!r} is draining")
            moved |= route is not None
        return moved

    def cheapen(self, flow_ids: Iterable[str], least_gain: float) -> None:
        """Move each of these flows that can save more than this share of its cost.

        One whose backup shares a cable gets a better instead, whatever that costs.
        """
        for flow in filter(None, map(self.ledger.flows.get, flow_ids)):
            if shared_cables(self.ledger.topology, flow.route):
                self._protect(inf, [flow])
                continue
            if flow.is_down or flow.request.objective != "min_cost":
                continue
            self._hold(flow, NO_ROUTE)
            route = self._solve(flow, degrade=False)
            if not route or self._cost(route) >= self._cost(flow.route) * (1 - max(least_gain, 1e-9)):
                route = flow.route
            self._hold(flow, route, "a cheaper allocation is free")

    def _rehome(self, displaced: list[Flow], down: Iterable[Flow], stop_at: float = inf) -> bool:
        """Give displaced flows what still works of their routes, then route the rest by priority."""
        order = count()
        homeless = [*self._salvage(displaced), *down]
        queue = [(flow.request.priority, next(order), flow) for flow in homeless]
        heapq.heapify(queue)
        while queue:
            flow = heapq.heappop(queue)[2]
            if flow.is_down and perf_counter() > stop_at:
                stop_at = -inf  # victims, who still lack a reason, are not skipped
                continue
            route = self._solve(flow, degrade=True)
            victims: list[Flow] = []
            if not route and flow.request.preempt and (request := self._solvable(flow.request)):
                route, victims = self._searches.displace(flow.id, self.ledger, request, self._budget) or (
                    None,
                    [],
                )
            if route:
                self._take_out(victims, f"pre-empted by {flow.id!r}")
                self._hold(flow, route, "there is room again" if flow.is_down else None)
                for victim in self._salvage(victims):
                    heapq.heappush(queue, (victim.request.priority, next(order), victim))
            elif not flow.is_down:
                self._mark_down(flow)
        return stop_at > -inf

    def _salvage(self, displaced: list[Flow]) -> list[Flow]:
        """Put back the whole route, or the path, or the backup as the path. Returns those left with none."""
        homeless = []
        for flow in _by_priority(displaced):
            route, snapshot = flow.route, self.ledger.snapshot()
            parts = [route.with_parts(part) for part in route.parts if route.backup]
            for each in (route, *parts):
                if not check_route(snapshot, flow.request, each, staying=True):
                    self._hold(flow, each if each is route else replace(each, optimal=False, gap=1.0))
                    break
            else:
                homeless.append(flow)
        return homeless

    def _protect(self, stop_at: float, among: list[Flow] | None = None) -> bool:
        """Find backups for flows that lack a sound one: beside their paths if possible, else as new pairs."""
        lacking = self.ledger.unprotected
        flows = lacking.values() if among is None else [lacking[f.id] for f in among if f.id in lacking]
        for flow in _by_priority(flows):
            if perf_counter() > stop_at:
                return False
            self._hold(flow, NO_ROUTE)
            request = self._solvable(flow.request)
            route = request and self._searches.add_backup(
                flow.id, self.ledger.snapshot(), request, flow.route, self._budget
            )
            shared = shared_cables(self.ledger.topology, flow.route)
            cause = f"its backup shared {describe(shared[0])}" if shared else "it has a backup again"
            self._hold(flow, route or self._solve(flow, degrade=False) or flow.route, cause)
        return True

    def _solve(self, flow: Flow, *, degrade: bool) -> Route | None:
        """With `degrade`, a protected flow takes a path without a backup if it can get no more."""
        request, snapshot = self._solvable(flow.request), self.ledger.snapshot()
        if request is None:
            return None
        route = self._searches.try_route(flow.id, snapshot, request, self._budget)
        if not route and request.algorithm != "exact":
            route = self._searches.try_route(
                flow.id, snapshot, replace(request, algorithm="exact"), self._budget
            )
        if not route and degrade and request.protection != "none":
            route = self._searches.try_route(
                flow.id, snapshot, replace(request, protection="none"), self._budget
            )
        return route

    def _solvable(self, stored: FlowRequest) -> FlowRequest | None:
        """None if the topology no longer has what the request names."""
        request = as_solvable(self.ledger.topology, stored)
        try:
            validate_request(self.ledger.topology, request)
        except (InvalidRequest, Refusal):
            return None
        return replace(request, algorithm="exact") if request.algorithm == "misocp" else request

    def _mark_down(self, flow: Flow) -> None:
        request = as_solvable(self.ledger.topology, flow.request)
        try:
            plain = replace(request, algorithm="exact", protection="none")
            self._hold(
                flow, self._searches.find_route(flow.id, self.ledger.snapshot(), plain, self._budget)
            )  # the last ran out of time
        except (InvalidRequest, Refusal) as error:
            code = error.code if isinstance(error, Refusal) else "no_route"
            reason = f"{self._causes[flow.id]}, and {error.detail}"
            self.ledger.replace(replace(flow, route=NO_ROUTE, reason_code=code, reason=reason))

    def _take_out(self, flows: list[Flow], cause: str) -> None:
        for flow in flows:
            self._hold(flow, NO_ROUTE)
            self._causes[flow.id] = cause

    def _hold(self, flow: Flow, route: Route, cause: str | None = None) -> None:
        """A flow that moves twice keeps its first cause."""
        self._put(Flow(flow.id, flow.request, route, None, None, flow.expires_at, flow.switch_by))
        if cause and route is not flow.route:
            self._causes.setdefault(flow.id, cause)

    def _put(self, flow: Flow) -> None:
        """An allocation that the flow had keeps its queues, unless their links' marks make someone late.

        Nor if its budgets or bursts in class queues have changed: its old packets are under the old terms.
        """
        original, route = self._original.get(flow.id), flow.route
        if original is None or flow.is_down or _TRAFFIC(original.request) != _TRAFFIC(flow.request):
            self.ledger.replace(flow)
            return
        starts = dict(original.route.parts)
        for held in route.allocations:
            if held in starts and not self._same_shares(flow, held):
                del starts[held]
                self._causes.setdefault(flow.id, "its budgets or its bursts in class queues have changed")
        kept = route.with_parts(*((held, starts.get(held)) for held in route.allocations))
        recalled = self.ledger.unmet_marks(kept)
        self.ledger.replace(flow if kept == route else replace(flow, route=kept))
        if recalled and not _bearable(self.ledger.snapshot(), recalled):
            self.ledger.replace(replace(flow, route=replace(route, start=None, backup_start=None)))
            self._causes.setdefault(flow.id, "its queues start anew")

    def _same_shares(self, flow: Flow, held: Allocation) -> bool:
        old, new = self._first_topology, self.ledger.topology
        return old is new or class_shares(old, flow.request, held) == class_shares(new, flow.request, held)

    def _cost(self, route: Route) -> float:
        return sum(cost(self.ledger.topology, held) for held in route.allocations)


def _bearable(snapshot: Snapshot, links: list[str]) -> bool:
    most, index = snapshot.load["most"], snapshot.topology.link_index
    return all(most[index[link]] >= 0 for link in links) and not check_flows_on(snapshot, links)


def _by_priority(flows: Iterable[Flow]) -> list[Flow]:
    return sorted(flows, key=_priority)


def _aside(before: Flow, after: Flow) -> str:
    """Where the traffic stays on its path, say what did change."""
    if (
        before.route.parts[:1] != after.route.parts[:1]
        or not before.route.backup
        or before.request != after.request
    ):
        return ""
    return "; only its backup has moved" if after.route.backup else "; it keeps its path, but has no backup"


def _kind(before: Flow, after: Flow) -> MoveKind | None:
    if after.is_down and not before.is_down:
        return "flow_down"
    if after.request != before.request:
        return "flow_modified"
    if after.route.parts == before.route.parts:
        return None
    if before.is_down:
        return "flow_restored"
    return "flow_switched" if after.route.parts[:1] == before.route.parts[1:] else "flow_rerouted"

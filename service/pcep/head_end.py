"""Keep one router's paths and our flows in step.

The router owns the paths that it asks for, and we own those of other flows with `max_labels`. Nothing here
follows events: `reconcile` compares the router's reports with the stored flows, so a restart of either side
is no special case.

A request carries no name. So a router's flow starts with a lease, and loses it once a report has named it
and that name is stored. A flow whose path a restarted router no longer reports gets a lease again, and the
next equal request takes it over. Hence a crash at any point neither loses a flow nor leaves one behind.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from time import monotonic

from service.model.errors import InvalidRequest, NotFound, PathboundError, Refusal
from service.model.flow import Flow, FlowRequest
from service.model.segments import MOST_LABELS, admin_group_tags, segments
from service.operations import clock, pcep
from service.operations.flows import leases, reservations
from service.pcep import outgoing
from service.pcep.codec import CloseReason, Error, Fault
from service.pcep.domain import Domain
from service.pcep.incoming import Complaint, Constraints, Open, Report, Request
from service.pcep.outgoing import Path
from service.store.pcep import Lsp, LspState, Refused, Session

_log = logging.getLogger(__name__)

UNNAMED_SECONDS = 120.0
"""The lease of a router's flow while no reported path is known to be it."""
ANSWER_SECONDS = 30
"""After this, what the router has not carried out is out of step, and is sent again."""
MOST_PATHS = 10_000
_FLOAT32 = 2e-7
"""How much a figure may change on the wire."""
_RETRY_SECONDS = 5
_RENEW_SECONDS = pcep.HOLD_SECONDS / 5
_REFUSALS_KEPT = 20
_CLOSE = outgoing.close(CloseReason.UNEXPLAINED)


class Ended(Exception):
    def __init__(self, reason: str, farewell: bytes = _CLOSE) -> None:
        super().__init__(reason)
        self.farewell = farewell


@dataclass
class _Sent:
    srp_id: int
    path: Path | None
    """None for a removal."""
    time: float
    failure: str | None = None
    done: bool = False


class HeadEnd:
    def __init__(
        self,
        domain: Domain,
        session: Session,
        offer: Open,
        send: Callable[[bytes], None],
        keep_alive: Callable[[], None],
    ) -> None:
        self._domain, self._session, self._offer = domain, session, offer
        self._send, self._keep_alive = send, keep_alive
        self._saved, self._renewed = session, monotonic()
        self.is_synchronised = False
        self._names: dict[int, str] = {}
        self._reports: dict[str, Report] = {}
        self._named = {each.name: each.flow for each in session.lsps if each.origin == "router" and each.flow}
        """The flow of each of the router's own paths."""
        self._set_up_before = {each.name for each in session.lsps if each.reported_labels is not None}
        self._promised: set[str] = set()
        """Flows that answer a request of this session, and that no report has named yet."""
        self._early: list[Request] = []
        self._unanswered: list[tuple[Request, str]] = []
        self._sent: dict[str, _Sent] = {}
        self._refused: dict[str, tuple[Constraints, float, str]] = {}
        self._srp_ids = count(1)
        self._due = 0.0
        """When to reconcile, although the network has not changed."""
        self._seen = domain.head

    def request(self, request: Request) -> None:
        if not self.is_synchronised:  # its flow may exist, under a name that is yet to be reported
            self._check_room()
            self._early.append(request)
            return
        self._beat()
        self._load()
        try:
            if self._domain.owner(self._topology, request.source) != self._session.node:
                raise Refusal("foreign_source", f"{request.source} is not an address of this router")
            self._check_room()
            wanted = self._wanted(request.destination, request.constraints, None)
            if spare := [each for each in self._unnamed(wanted) if each.id not in self._promised]:
                flow_id = spare[0].id
                leases.renew(self._domain.network, flow_id, UNNAMED_SECONDS)
            else:
                flow_id = self._emptied_policy(wanted) or self._admit(wanted)
        except (InvalidRequest, NotFound, Refusal) as refusal:
            self._refuse(request, refusal)
        else:
            self._promised.add(flow_id)
            self._unanswered.append((request, flow_id))
        self._due = 0

    def report(self, report: Report) -> None:
        self._due = 0
        if not report.plsp_id:
            if not self.is_synchronised:
                self._synchronise()
            return
        name = self._names.get(report.plsp_id) or report.name
        if name is None:
            if report.removed:
                return
            raise Fault(Error.NO_NAME, "the first report of a path has no name")
        earlier = self._reports.get(name)
        if report.removed:
            self._names.pop(report.plsp_id, None)
            if earlier is None or earlier.plsp_id == report.plsp_id:
                self._remove(name)
            return
        if earlier is None:
            self._check_room()
        elif earlier.plsp_id != report.plsp_id:
            del self._names[earlier.plsp_id]
        if earlier and not report.destination:
            report = report._replace(destination=earlier.destination)
        self._names[report.plsp_id], self._reports[name] = name, report
        if (sent := self._sent.get(name)) and sent.path is not None:
            if report.labels == sent.path.labels:
                sent.done, sent.failure = True, None
            elif report.srp_id == sent.srp_id and not sent.done:
                sent.failure = "the router reports another path than it was sent"

    def complaint(self, complaint: Complaint) -> None:
        errors = ", ".join(f"{kind}/{value}" for kind, value in complaint.errors[:5])
        _log.warning("PCEP: %r sent error %s", self._session.node, errors)
        for sent in self._sent.values():
            if sent.srp_id in complaint.srp_ids:
                sent.failure, self._due = f"the router answered with error {errors}", 0

    def reconcile(self) -> None:
        self._beat()
        if self._seen == self._domain.head and monotonic() < self._due:
            return
        self._seen, self._due = self._domain.head, math.inf
        self._load()
        self._unanswered = [each for each in self._unanswered if not self._answer(*each)]
        if self.is_synchronised:
            own = [name for name in self._reports if not pcep.OUR_NAME.fullmatch(name)]
            for name in own:
                self._beat()
                self._book(name, self._reports[name])
            lsps = [self._routers_own(name) for name in own if name in self._named or name in self._refused]
            self._session = self._session._replace(state="up", lsps=[*lsps, *self._ours()])
        if self._session != self._saved:
            self._save()

    def close(self) -> None:
        self._session = self._session._replace(state="down")
        pcep.save(self._domain.networks, self._session, with_paths=True)

    # The router's paths become flows.

    def _wanted(self, address: str | None, asked: Constraints, held: FlowRequest | None) -> FlowRequest:
        """What the router no longer states stays as it is `held`, and so does what PCEP cannot state."""
        if asked.unsupported:
            raise Refusal("unsupported_constraint", f"the router insists on {asked.unsupported}")
        if asked.include_any.bit_count() > 1 and not asked.include_any & asked.include_all:
            raise Refusal("unsupported_constraint", "include-any may name only one admin group")
        destination = self._domain.owner(self._topology, address or "") or (held and held.destination)
        if not destination:
            raise Refusal("unknown_destination", f"{address} is not the address of one node")
        rate = math.ceil(asked.bytes_per_s * 8) if asked.bytes_per_s else held and held.rate
        deadline = asked.delay_us / 1e6 if asked.delay_us else held and held.deadline
        if not rate or not deadline:
            raise Refusal("no_guarantee_asked", "a path needs both a bandwidth and a bound on its delay")
        required = asked.include_all | (0 if asked.include_any & asked.include_all else asked.include_any)
        return replace(
            held or FlowRequest(self._session.node, destination, rate, self._domain.burst, deadline),
            destination=destination,
            rate=rate,
            deadline=deadline,
            max_labels=min(asked.labels or MOST_LABELS, self._offer.max_sid_depth or MOST_LABELS),
            require_tags=admin_group_tags(required),
            exclude_tags=admin_group_tags(asked.exclude_any),
            lease=None,
        )

    def _spare(self) -> list[Flow]:
        named = set(self._named.values())
        return [
            each
            for each in self._flows.values()
            if each.id.startswith(pcep.ROUTERS_OWN) and each.id not in named
        ]

    def _unnamed(self, wanted: FlowRequest) -> list[Flow]:
        def stated(request: FlowRequest) -> object:
            limits = request.max_labels, request.require_tags, request.exclude_tags
            return request.destination, request.rate, request.deadline, limits

        return [
            each for each in self._spare() if stated(each.request) == stated(wanted) and each.request.lease
        ]

    def _emptied_policy(self, wanted: FlowRequest) -> str | None:
        """Long without a PCE, FRR empties the policies that we set up, and then requests their paths."""
        for flow in self._flows.values():
            held = flow.request
            if (
                held.destination == wanted.destination
                and math.isclose(held.rate, wanted.rate, rel_tol=_FLOAT32)
                and math.isclose(held.deadline, wanted.deadline, rel_tol=_FLOAT32)
                and (name := pcep.name_and_colour(flow)[0]) in self._set_up_before
                and name not in self._reports
            ):
                self._set_up_before.remove(name)
                return flow.id
        return None

    def _admit(self, wanted: FlowRequest) -> str:
        flow_id = pcep.ROUTERS_OWN + reservations.new_id()[:16]
        leased = replace(wanted, lease=UNNAMED_SECONDS)
        self._keep(reservations.admit(self._domain.network, flow_id, leased, self._domain.time_budget))
        return flow_id

    def _modify(self, flow_id: str, request: FlowRequest) -> None:
        self._keep(reservations.modify(self._domain.network, flow_id, request, self._domain.time_budget))

    def _keep(self, placed: reservations.Placement) -> None:
        if placed.flow and placed.snapshot.topology is self._topology:
            self._flows[placed.flow.id] = placed.flow
        else:
            self._load()
        self._due = 0

    def _book(self, name: str, report: Report) -> None:
        """Give a reported path the flow that it asks for, or note why it cannot have it."""
        flow = self._flows.get(self._named.get(name, ""))
        if flow is None:
            self._named.pop(name, None)
        if (
            (refused := self._refused.get(name))
            and refused[0] == report.constraints
            and monotonic() < refused[1]
        ):
            return self._wake(refused[1] - monotonic())
        try:
            if flow is None:
                flow = self._find(report)
                if flow is None and report.delegated:
                    flow_id = self._admit(self._wanted(report.destination, report.constraints, None))
                    flow = self._flows.get(flow_id)
                if flow is not None:
                    self._named[name], self._due = flow.id, 0
                    self._promised.discard(flow.id)
            else:
                if flow.request.lease:  # the pass that named it has stored the name
                    self._modify(flow.id, replace(flow.request, lease=None))
                wanted = self._wanted(report.destination, report.constraints, flow.request)
                if wanted != replace(flow.request, lease=None):
                    self._modify(flow.id, wanted)
            self._refused.pop(name, None)
        except (InvalidRequest, NotFound, Refusal) as refusal:
            if not refused or refused[2] != refusal.detail:
                _log.warning("PCEP: refused path %r of %r: %s", name, self._session.node, refusal.detail)
            self._refused[name] = report.constraints, monotonic() + _RETRY_SECONDS, refusal.detail
        return None

    def _find(self, report: Report) -> Flow | None:
        """The flow that was booked for this path before its name was known."""
        spare = self._spare()
        destination = self._domain.owner(self._topology, report.destination or "")
        rate = math.ceil((report.constraints.bytes_per_s or 0) * 8)
        equal = []
        with suppress(InvalidRequest, Refusal):
            equal = self._unnamed(self._wanted(report.destination, report.constraints, None))
        on_path = [
            each
            for each in equal or (each for each in spare if each.id in self._promised)
            if report.labels
            and self._path(each).labels == report.labels
            and each.request.destination == destination
            and rate in (0, each.request.rate)
        ]
        return next(iter(on_path or (equal if report.delegated else ())), None)

    def _remove(self, name: str) -> None:
        for known in (self._reports, self._sent, self._refused):
            known.pop(name, None)
        if flow_id := self._named.get(name):
            with suppress(NotFound):
                reservations.release(self._domain.network, flow_id)
            del self._named[name]

    def _synchronise(self) -> None:
        """Let go of the names that the router did not report."""
        self._load()
        for name in self._named.keys() - self._reports.keys():
            self._beat()
            if flow := self._flows.get(self._named[name]):
                try:
                    self._modify(flow.id, replace(flow.request, lease=UNNAMED_SECONDS))
                except (InvalidRequest, NotFound, Refusal):  # it is down, and holds nothing
                    self._remove(name)
            self._named.pop(name, None)
        self.is_synchronised, early, self._early = True, self._early, []
        for request in early:
            self.request(request)

    def _answer(self, request: Request, flow_id: str) -> bool:
        """False while the flow's queues are not yet usable."""
        flow = self._flows.get(flow_id)
        if flow is None or flow.is_down:
            self._promised.discard(flow_id)
            self._refuse(request, Refusal("no_route", (flow and flow.reason) or "its flow was released"))
        elif self._must_wait(flow):
            return False
        else:
            self._send(outgoing.reply(request.id, self._path(flow, request.constraints)))
        return True

    def _refuse(self, request: Request, why: PathboundError) -> None:
        _log.warning("PCEP: no path from %r to %s: %s", self._session.node, request.destination, why.detail)
        refusals = [*self._session.refusals, Refused(clock.now(), request.destination, why.code, why.detail)]
        self._session = self._session._replace(refusals=refusals[-_REFUSALS_KEPT:])
        self._send(outgoing.no_path(request.id))

    # Flows become the router's paths.

    def _routers_own(self, name: str) -> Lsp:
        report, flow = self._reports[name], self._flows.get(self._named.get(name, ""))
        asked = report.constraints
        if flow:
            state, reason = self._steer(name, flow, self._path(flow, asked))
        elif asked.bytes_per_s and asked.delay_us:  # it must not take its path for a guaranteed one
            state, reason = self._update(name, Path((), asked.bytes_per_s, asked.delay_us))
        else:
            state, reason = "pending", None
        if name in self._refused:
            state, reason = "out_of_step", self._refused[name][2]
        labels = self._path(flow).labels if flow else ()
        return Lsp(name, "router", flow.id if flow else None, state, reason, labels, report.labels)

    def _ours(self) -> list[Lsp]:
        lsps = {}
        for flow in self._flows.values():
            if not flow.id.startswith(pcep.ROUTERS_OWN):
                self._beat()
                (name, colour), path = pcep.name_and_colour(flow), self._path(flow)
                report = self._reports.get(name)
                state, reason = self._steer(name, flow, path) if report else self._initiate(flow, path)
                reported = report.labels if report else None
                lsps[name] = Lsp(name, "pathbound", flow.id, state, reason, path.labels, reported, colour)
        for name, report in self._reports.items():
            if name not in lsps and pcep.OUR_NAME.fullmatch(name):
                state, reason = self._update(name, None)
                lsps[name] = Lsp(
                    name, "pathbound", None, state, reason or "its flow is gone", (), report.labels
                )
        self._sent = {
            name: sent for name, sent in self._sent.items() if name in lsps or name in self._reports
        }
        return list(lsps.values())

    def _steer(self, name: str, flow: Flow, path: Path) -> tuple[LspState, str | None]:
        if too_deep := self._too_deep(path):
            self._update(name, path._replace(segments=()))  # the path that it has is no longer reserved
            return "out_of_step", too_deep
        if self._must_wait(flow):
            start = flow.route.start
            if flow.switch_by and start and flow.switch_by < (start.usable_from or 0):
                self._update(name, path._replace(segments=()))  # the two paths do not fit together
            return "pending", "its new queues are not usable yet"
        state, reason = self._update(name, path)
        return state, reason or flow.reason

    def _update(self, name: str, path: Path | None) -> tuple[LspState, str | None]:
        """Only of a path that this session has reported: FRR dies of any other. None removes it."""
        report, sent = self._reports[name], self._sent.get(name)
        is_ours = pcep.OUR_NAME.fullmatch(name)
        if is_ours and path and not path.segments:
            path = None  # FRR would keep an emptied policy, and ask for its path as if it were its own
        if sent and sent.path is None and not sent.failure and monotonic() < sent.time + ANSWER_SECONDS:
            path = None  # it is about to go, and is then set up anew
        if path is not None and report.labels == path.labels:
            outdated = sent and sent.path != path and (is_ours or not sent.done)
            if not outdated:
                if sent and not sent.done:
                    sent.done, sent.failure = True, None
                return "in_step", None
        if not (report.delegated and self._offer.updates):
            return "out_of_step", "the router has not delegated the path"
        if path is None:
            return self._tell(name, None, lambda srp_id: outgoing.remove(srp_id, report.plsp_id))
        return self._tell(name, path, lambda srp_id: outgoing.update(srp_id, report.plsp_id, path))

    def _initiate(self, flow: Flow, path: Path) -> tuple[LspState, str | None]:
        name, colour = pcep.name_and_colour(flow)
        source = self._topology.node(flow.request.source).router_id or self._session.address
        target = self._topology.node(flow.request.destination).router_id
        if not self._offer.initiation:
            return "out_of_step", "the router does not let a PCE set up paths"
        if not target or (":" in source) != (":" in target):
            return "out_of_step", "the destination needs a router_id, of the same IP version as the source's"
        if too_deep := self._too_deep(path):
            return "out_of_step", too_deep
        if flow.is_down or self._must_wait(flow):
            return "pending", flow.reason or "its queues are not usable yet"
        if (
            (sent := self._sent.get(name))
            and not sent.done
            and sent.path
            and monotonic() < sent.time + ANSWER_SECONDS
        ):
            path = sent.path  # one at a time: an update follows its report
        return self._tell(
            name, path, lambda srp_id: outgoing.initiate(srp_id, name, (source, target), colour, path)
        )

    def _tell(
        self, name: str, path: Path | None, write: Callable[[int], bytes]
    ) -> tuple[LspState, str | None]:
        sent = self._sent.get(name)
        is_new = sent is None or sent.done or sent.path != path
        if sent is None or is_new or monotonic() >= sent.time + ANSWER_SECONDS:
            failure = None if sent is None or is_new else sent.failure or "the router does not answer"
            sent = self._sent[name] = _Sent(next(self._srp_ids), path, monotonic(), failure)
            self._send(write(sent.srp_id))
        self._wake(sent.time + ANSWER_SECONDS - monotonic())
        return "out_of_step" if sent.failure else "pending", sent.failure

    def _path(self, flow: Flow, asked: Constraints | None = None) -> Path:
        """A router is told its own figures for its own path, since it takes ours in their place."""
        hops = segments(self._topology, flow.route.allocation.links)
        rate, delay = flow.request.rate / 8, flow.request.deadline * 1e6
        return (
            Path(hops, asked.bytes_per_s or rate, asked.delay_us or delay)
            if asked
            else Path(hops, rate, delay)
        )

    def _too_deep(self, path: Path) -> str | None:
        depth = self._offer.max_sid_depth or MOST_LABELS
        if len(path.segments) <= depth:
            return None
        return (
            f"the path has {len(path.segments)} labels, and the router takes {depth}; set its max_sid_depth"
        )

    def _must_wait(self, flow: Flow) -> bool:
        start = flow.route.start
        left = (start.usable_from or 0) - clock.now() if start else 0
        if left > 0:
            self._wake(min(left, 1))
        return left > 0

    # The database.

    def _load(self) -> None:
        view, self._flows = pcep.labelled_flows(self._domain.network, self._session.node)
        self._topology = view.snapshot.topology
        self._promised &= self._flows.keys()
        if view.head.network_id != self._session.network_id:
            raise Ended("the network was created again")
        if self._domain.owner(self._topology, self._session.address) != self._session.node:
            raise Ended("its node no longer declares its address")

    def _wake(self, seconds: float) -> None:
        self._due = min(self._due, monotonic() + seconds)

    def _check_room(self) -> None:
        if len(self._reports) + len(self._promised) + len(self._early) >= MOST_PATHS:
            raise Ended(f"it has more than {MOST_PATHS:,} paths", outgoing.RESOURCES_EXCEEDED + _CLOSE)

    def _beat(self) -> None:
        self._keep_alive()
        if monotonic() > self._renewed + _RENEW_SECONDS:
            self._save()

    def _save(self) -> None:
        if not pcep.save(self._domain.networks, self._session, with_paths=self._session != self._saved):
            raise Ended("another server has taken the router, or the network is gone")
        self._saved, self._renewed = self._session, monotonic()

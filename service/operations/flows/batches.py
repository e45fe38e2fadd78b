"""Admit many flows in one transaction: all of them, or as many as fit."""

from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

from service.model.errors import InvalidRequest, Refusal
from service.model.flow import FlowRequest, Moved, validate_request
from service.model.ledger import Ledger
from service.operations.flows.reservations import Placement, held, lease_end, new_id, require_same
from service.operations.transaction.proposals import Proposal, carry_out
from service.operations.transaction.state import StoredNetwork
from service.worker import Planner, Searches, share_time

_MOST_SECONDS = 10.0
"""For all of a batch's searches."""

Fault = InvalidRequest | Refusal


class Member(NamedTuple):
    id: str | None
    request: FlowRequest
    time_budget: float


class BatchOutcome(NamedTuple):
    members: list[Placement | Fault]
    """In the order of the request."""
    preempted: list[Moved]


def admit_batch(
    network: StoredNetwork, members: Sequence[Member], *, all_or_nothing: bool, dry_run: bool = False
) -> BatchOutcome:
    """Members are placed one by one, highest priority first, so none can pre-empt another."""
    seconds = min(sum(member.time_budget for member in members), _MOST_SECONDS)
    share_time([member.request for member in members], seconds)
    ids = [member.id or new_id() for member in members]
    order = sorted(range(len(members)), key=lambda at: members[at].request.priority)

    def propose(_: int, ledger: Ledger, searches: Searches) -> Proposal[BatchOutcome]:
        faults: dict[int, Fault] = {}

        def refuse(at: int, fault: Fault) -> None:
            if all_or_nothing:
                raise _blaming(at, members[at].id, fault)
            faults[at] = fault

        for at, member in enumerate(members):  # invalid requests first, before any search
            try:
                if ids[at] in ledger.flows:
                    require_same(ledger.flows[ids[at]], member.request)
                else:
                    validate_request(ledger.topology, member.request)
            except (InvalidRequest, Refusal) as fault:
                refuse(at, fault)
        planner = Planner(ledger, max((member.time_budget for member in members), default=0), searches)
        stop_at = perf_counter() + _MOST_SECONDS
        for at in order:
            if at not in faults and ids[at] not in ledger.flows:
                try:
                    _place(planner, ids[at], members[at], stop_at - perf_counter())
                except (InvalidRequest, Refusal) as fault:
                    refuse(at, fault)
        repeats = {flow_id for flow_id in ids if flow_id in ledger.flows}

        def answer(_: int) -> BatchOutcome:
            flows, snapshot = planner.ledger.flows, planner.ledger.snapshot()
            answers = [
                faults[at] if at in faults else held(flows[flow_id], snapshot, new=flow_id not in repeats)
                for at, flow_id in enumerate(ids)
            ]
            return BatchOutcome(answers, planner.moved())

        return Proposal(answer, planner)

    return carry_out(network, propose, dry_run=dry_run)


def _place(planner: Planner, flow_id: str, member: Member, time_left: float) -> None:
    if time_left <= 0:
        raise Refusal(
            "search_timeout",
            f"the batch had used its {_MOST_SECONDS:g} s before this flow's turn;"
            " send fewer flows, or lower their time_budget_ms",
        )
    planner.place(flow_id, member.request, min(member.time_budget, time_left), lease_end(member.request))


def _blaming(at: int, flow_id: str | None, fault: Fault) -> Fault:
    blamed: Fault
    if isinstance(fault, InvalidRequest):
        field, message = fault.args
        blamed = InvalidRequest(f"flows[{at}].{field}", message)
    else:
        name = f"flows[{at}]" + (f" ({flow_id!r})" if flow_id else "")
        blamed = Refusal(fault.code, f"nothing was admitted, because of {name}: {fault}", **fault.facts)
    blamed.facts |= {"member": at, "member_id": flow_id}
    return blamed

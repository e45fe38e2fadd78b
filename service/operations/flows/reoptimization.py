"""The job that moves flows to cheaper allocations, and off backups that share a cable with their paths.

It searches on a copy of the ledger. Only the flows that gain there are solved again with the network
locked, a few at a time, so a network that is already at its best is never locked at all.
"""

import heapq
from collections import deque
from collections.abc import Iterator
from functools import partial
from time import perf_counter

from service.model.delay import cost
from service.model.flow import Flow, shared_cables
from service.model.network import Topology
from service.operations.jobs import Job, JobContext, JobStopped, Json, submit
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks
from service.store.jobs.claims import hold_running
from service.worker import Planner, Searches

JOB_KIND = "reoptimization"
_CHUNK = 64
_LOCKED_SECONDS = 0.02
"""No search starts once a transaction has searched for this long."""
_MOST_LISTED = 1_000


def request_reoptimization(
    networks: Networks, network: str, least_gain: float, time_budget: float, *, dry_run: bool
) -> Job:
    params = {"least_gain": least_gain, "time_budget": time_budget, "dry_run": dry_run}
    return submit(networks, JOB_KIND, params, network=network)


def reoptimize(context: JobContext, params: Json) -> Json:
    """One pass, highest priority first. Each move stands by itself, so a second attempt just goes on."""
    _, ledger = context.network.scratch()
    searches = Searches()
    trial = Planner(ledger, params["time_budget"], searches)
    flows = [flow for flow in ledger.flows.values() if not flow.is_down]
    flows = [
        flow
        for flow in flows
        if flow.request.objective == "min_cost" or shared_cables(ledger.topology, flow.route)
    ]
    flows.sort(key=lambda flow: flow.request.priority)
    moves: list[Json] = []
    context.stage("looking for cheaper allocations")
    for first in range(0, len(flows), _CHUNK):
        gainers: deque[str] = deque()
        for at, flow in enumerate(flows[first : first + _CHUNK], first):
            context.progress(at / len(flows))
            trial.cheapen([flow.id], params["least_gain"])
            after = trial.ledger.flows[flow.id]
            if after.route.allocations == flow.route.allocations:
                continue
            if params["dry_run"]:
                moves.append(_saving(ledger.topology, flow, after))
            else:
                gainers.append(flow.id)
        while gainers:
            context.check()
            moves += context.network.change(partial(_move_some, context.id, gainers, params, searches))
    return {
        "dry_run": params["dry_run"],
        "examined": len(flows),
        "moved": len(moves),
        "cost_before": sum(_cost(ledger.topology, flow) for flow in ledger.flows.values()),
        "saved": sum(move["saved"] for move in moves),
        "moves": heapq.nlargest(_MOST_LISTED, moves, key=lambda move: move["saved"]),
    }


def _move_some(
    job_id: str, waiting: deque[str], params: Json, searches: Searches, draft: Draft
) -> list[Json]:
    """Takes at least one flow from `waiting`."""
    if not hold_running(draft.reader.connection, job_id):
        raise JobStopped
    planner = Planner(draft.ledger, params["time_budget"], searches.locked(last_try=True))
    planner.cheapen(_for_a_while(waiting), params["least_gain"])
    topology = draft.ledger.topology
    moves = [_saving(topology, draft.flows[move.flow.id], move.flow) for move in planner.moves()]
    draft.adopt(planner)
    return moves


def _for_a_while(waiting: deque[str]) -> Iterator[str]:
    stop_at = perf_counter() + _LOCKED_SECONDS
    yield waiting.popleft()
    while waiting and perf_counter() < stop_at:
        yield waiting.popleft()


def _saving(topology: Topology, before: Flow, after: Flow) -> Json:
    old, new = _cost(topology, before), _cost(topology, after)
    return {
        "id": after.id,
        "cost_before": old,
        "cost_after": new,
        "saved": old - new,
        "links_before": before.route.allocation.links,
        "links_after": after.route.allocation.links,
    }


def _cost(topology: Topology, flow: Flow) -> float:
    return sum(cost(topology, held) for held in flow.route.allocations)

"""The job that chooses the budgets of `priority` links, and applies them if that harms no flow."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache, partial

from service import worker
from service.formats.wire import to_ms
from service.model.bulk import frozen
from service.model.errors import InvalidRequest, Refusal
from service.model.flow import FlowRequest, Moved, validate_request
from service.model.ledger import Ledger
from service.model.network import Topology
from service.model.topology_edits import Editor, Patch
from service.operations.jobs import Job, JobContext, JobStopped, Json, submit
from service.operations.topology.changes import propose_topology
from service.operations.topology.networks import some_flows
from service.operations.transaction.draft import Draft
from service.operations.transaction.proposals import Proposal, carry_out
from service.operations.transaction.state import Networks
from service.store.jobs.claims import hold_running
from service.worker import BudgetGoal, Budgets, Searches

JOB_KIND = "class_budgets"
_MOST_NAMES = 100
_UNCHANGED: Json = {"applied": False, "harmed": [], "moved": 0, "paused": 0, "longest_pause_ms": 0.0}


def request_budgets(
    networks: Networks,
    network: str,
    goal: BudgetGoal,
    sample: Sequence[FlowRequest] | None,
    time_budget: float,
    *,
    apply: bool,
) -> Job:
    _, ledger = networks[network].scratch()
    worker.check_tunable(ledger.topology, goal.classes)
    _check_sample(ledger, sample)
    params = {
        "goal": goal._asdict(),
        "sample": [asdict(request) for request in sample] if sample else None,
        "time_budget": time_budget,
        "apply": apply,
    }
    return submit(networks, JOB_KIND, params, network=network)


def _check_sample(ledger: Ledger, sample: Sequence[FlowRequest] | None) -> None:
    if sample is None and not ledger.flows:
        raise Refusal("no_sample", "the network has no flows to learn from; give a sample of requests")
    if sample is not None and not sample:
        raise InvalidRequest("sample", "is empty; leave it out to use the flows in place")
    for at, request in enumerate(sample or ()):
        try:
            validate_request(ledger.topology, request)
        except InvalidRequest as error:
            raise InvalidRequest(f"sample[{at}].{error.args[0]}", error.args[1]) from None


def choose_budgets(context: JobContext, params: Json) -> Json:
    (_, revision), ledger = context.network.scratch()
    goal, topology = BudgetGoal(**params["goal"]), ledger.topology
    stated = params["sample"] and [
        FlowRequest(**{name: frozen(value) for name, value in each.items()}) for each in params["sample"]
    ]
    _check_sample(ledger, stated)
    flows = ledger.flows.values()
    sample = stated or [flow.request for flow in flows]
    in_place = [flow.request for flow in flows if not flow.is_down]

    context.stage("replaying the sample", until=0.95)
    found = context.run(worker.propose_budgets, topology, sample, in_place, goal, worker.report_progress)
    speeds = Counter(link.capacity for link in worker.class_links(topology))
    result = _UNCHANGED | {
        "revision": revision,
        "measure": goal.measure,
        "offered": goal.offered,
        "sample": len(sample),
        "hopeless": found.hopeless,
        "finished": found.finished,
        "budgets": [
            {"capacity_bps": speed, "links": speeds[speed], "budgets_ms": list(map(to_ms, budgets))}
            for speed, budgets in (found.budgets or {}).items()
        ],
        "before": found.before._asdict(),
        "after": found.after._asdict(),
    }
    if not found.budgets:
        return result | {"reason": "the budgets in force are no worse"}

    def once(draft: Draft, commit: Callable[[], Json]) -> Json:
        if not hold_running(draft.reader.connection, context.id):
            raise JobStopped
        context.finish(draft.writer, answer := commit())
        return answer

    context.stage("fitting the flows in place")
    revise = cache(partial(_with_budgets, found.budgets, goal.classes))
    propose = partial(_propose, revise, params["time_budget"], params["apply"], result)
    return carry_out(context.network, propose, dry_run=not params["apply"], around=once)


def _with_budgets(budgets: Budgets, classes: int, topology: Topology) -> Topology:
    """As an operator's patch, so that the next import keeps them."""
    worker.check_tunable(topology, classes)
    editor = Editor(topology)
    for link in worker.class_links(topology):
        if link.capacity not in budgets:
            detail = f"link {link.id!r} was changed while the budgets were being chosen; ask again"
            raise Refusal("network_changed", detail)
        editor.patch_link(link.id, Patch({"classes": worker.classes_of(link, budgets[link.capacity])}))
    return editor.topology()


def _propose(
    revise: Callable[[Topology], Topology],
    time_budget: float,
    apply: bool,
    result: Json,
    revision: int,
    ledger: Ledger,
    searches: Searches,
) -> Proposal[Json]:
    _, planner, changed = propose_topology(revise, time_budget, not apply, True, revision, ledger, searches)
    assert planner
    if harmed := _harmed(planner.moved()):
        names = some_flows([each["id"] for each in harmed])
        refused = {"reason": f"they would harm {names}", "harmed": harmed[:_MOST_NAMES]}
        return Proposal(lambda now_at: result | refused | {"revision": now_at})

    def answer(now_at: int) -> Json:
        flows = [move.flow for move in planner.moves()]
        waits = [
            (flow.route.start.usable_from or 0) - flow.switch_by
            for flow in flows
            if flow.route.start and flow.switch_by
        ]
        return result | {
            "revision": now_at,
            "applied": apply,
            "reason": None,
            "moved": len(flows),
            "paused": sum(wait > 0 for wait in waits),
            "longest_pause_ms": round(max([0.0, *waits]) * 1000, 3),
        }

    return Proposal(answer, planner, changed)


def _harmed(moved: list[Moved]) -> list[Json]:
    return [
        {"id": old.id, "reason": move.flow.reason or f"it would lose its backup: {move.cause}"}
        for old, move in moved
        if len(move.flow.route.allocations) < len(old.route.allocations)
    ]

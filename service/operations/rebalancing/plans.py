"""Read and apply stored plans, and read and clear the splits in force."""

from collections.abc import Sequence
from datetime import datetime

from api_schemas.rebalances import LATEST
from service.model.demand import Demand, Problem
from service.model.errors import NotFound, Refusal, unknown_name
from service.model.plan import Splits
from service.model.plan_checker import evaluate
from service.model.snapshot import Snapshot
from service.operations.paging import Page, Window
from service.operations.rebalancing import documents
from service.operations.rebalancing.documents import Json
from service.operations.rebalancing.in_force import assess, delay_model, differences
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import StoredNetwork
from service.store.db.reader import Reader
from service.store.jobs import queue
from service.store.rebalancing import demands, plans
from service.store.rebalancing.plans import StoredPlan

JOB_KIND = "rebalance"


def list_plans(network: StoredNetwork, window: Window) -> Page[Json]:
    with network.read() as (reader, view):
        stored = plans.listed(reader, view.head.network_id)
    return window.of_fetched({plan.seq: _summary(plan) for plan in stored if plan.seq > window.after})


def get_plan(network: StoredNetwork, plan_id: str) -> Json:
    with network.read() as (reader, view):
        plan = _find(reader, network, view.head.network_id, plan_id)
        return {**_summary(plan), **plans.details(reader, plan)}


def apply_plan(network: StoredNetwork, plan_id: str) -> Json:
    """A plan that is in force is checked like any other, and then left as it is."""

    def apply(draft: Draft) -> Json:
        plan = _find(draft.reader, network, draft.network_id, plan_id)
        require_to_hold(draft, plan.summary, plans.splits(draft.reader, plan))
        applied_at = plan.applied_at or put_in_force(draft, plan.id, plan.seq)
        revision = plan.revision or draft.revision
        return {
            "plan": plan.id,
            "applied_at": applied_at,
            "revision": revision,
            "changed": not plan.applied_at,
        }

    return network.change(apply)


def splits_in_force(network: StoredNetwork, only: str | None = None) -> Json:
    with network.read() as (reader, (head, snapshot)):
        present = demands.load(reader, head.network_id)
        plan = plans.in_force(reader, head.network_id)
        planned = plans.splits(reader, plan) if plan else {}
    shown = [demand for demand in present if only in (None, demand.id)]
    if only is not None and not shown:
        raise NotFound("demand_not_found", unknown_name("demand", only, [demand.id for demand in present]))
    problem = problem_for(snapshot, present, plan.summary) if plan else Problem.on(snapshot, present)
    return {
        **documents.splits_document(
            problem, assess(problem, planned), plan.id if plan else None, planned, shown
        ),
        "warnings": list(differences(present, planned)) if plan else [],
        "applied_at": plan.applied_at if plan else None,
        "revision": head.revision,
    }


def clear_splits(network: StoredNetwork) -> None:
    def clear(draft: Draft) -> None:
        if plan := plans.in_force(draft.reader, draft.network_id):
            plans.clear(draft.write(plans.SplitsCleared(plan.id)), draft.network_id)

    network.change(clear)


def problem_for(snapshot: Snapshot, present: Sequence[Demand], terms: Json) -> Problem:
    """`terms` is a rebalance's request, or its plan's summary."""
    return Problem.on(snapshot, present, delay_model(terms["delay_model"]), terms["bound_unused_paths"])


def require_to_hold(draft: Draft, summary: Json, splits: Splits) -> None:
    """Put the plan to the checker on the locked network. That some of its demands have gone does no harm."""
    present = demands.load(draft.reader, draft.network_id)
    kept = {demand.id: splits[demand.id] for demand in present if demand.id in splits}
    found = evaluate(problem_for(draft.snapshot(), present, summary), kept or splits).violations
    if found:
        facts = documents.violations(found)
        why = facts["violations"][0]["detail"] + (f" (and {len(found) - 1} more)" if found[1:] else "")
        raise Refusal("plan_outdated", f"the plan no longer holds: {why}; rebalance again", **facts)


def put_in_force(draft: Draft, plan_id: str, seq: int) -> datetime:
    writer = draft.write(plans.PlanApplied(plan_id))
    return plans.put_in_force(writer, draft.network_id, seq, draft.revision)


def _summary(plan: StoredPlan) -> Json:
    return {**plan.summary, "applied": plan.applied_at is not None}


def _find(reader: Reader, network: StoredNetwork, network_id: int, plan_id: str) -> StoredPlan:
    for plan in plans.listed(reader, network_id)[::-1]:
        if plan_id in (plan.id, LATEST):
            return plan
    job = queue.find(reader.connection, plan_id)
    if job is not None and (job.kind, job.network) == (JOB_KIND, network.name) and job.status != "succeeded":
        if not job.finished:
            raise Refusal("plan_not_ready", f"job {plan_id} is still {job.status}; wait for it")
        raise NotFound("plan_not_found", f"job {plan_id} made no plan: its status is {job.status}")
    raise NotFound(
        "plan_not_found",
        f"there is no plan {plan_id!r}; a network keeps its last {plans.PLANS_KEPT}, and the one in force",
    )

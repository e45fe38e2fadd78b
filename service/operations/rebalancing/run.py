"""Queue a rebalance, and run it as a job."""

import time
from datetime import UTC, datetime
from typing import NamedTuple

from service import worker
from service.model.demand import Options, Problem
from service.model.errors import InvalidRequest, Refusal, unknown_name
from service.model.network import Topology
from service.model.plan import Splits
from service.operations.jobs import Job, JobContext, Json, submit
from service.operations.rebalancing.documents import plan_document
from service.operations.rebalancing.in_force import assess
from service.operations.rebalancing.plans import JOB_KIND, problem_for, put_in_force, require_to_hold
from service.operations.transaction.draft import Draft
from service.operations.transaction.state import Networks
from service.store.rebalancing import demands, plans


class Computed(NamedTuple):
    splits: Splits
    summary: Json
    details: Json


def compute_plan(problem: Problem, options: Options, in_force: Splits, in_force_id: str | None) -> Computed:
    """The part that runs in a solver process."""
    before = assess(problem, in_force)
    started = time.perf_counter()
    plan = worker.rebalance(problem, options, worker.report_progress)
    solve_ms = (time.perf_counter() - started) * 1000
    summary, details = plan_document(problem, plan, before, in_force_id)
    return Computed(plan.splits, {**summary, "solve_ms": solve_ms}, details)


_COEFFICIENTS = "delay_model.coefficients"


def request_rebalance(networks: Networks, name: str, request: Json) -> Job:
    """`request` is as on the wire, with its defaults. The job takes the network as it is when it starts."""
    with networks[name].read() as (reader, (head, snapshot)):
        _check(snapshot.topology, request, bool(demands.page(reader, head.network_id, limit=1)))
    return submit(networks, JOB_KIND, request, network=name)


def rebalance(context: JobContext, request: Json) -> Json:
    context.stage("loading", until=0.02)
    with context.network.read() as (reader, (head, snapshot)):
        problem = problem_for(snapshot, demands.load(reader, head.network_id), request)
        old = plans.in_force(reader, head.network_id)
        old_splits = plans.splits(reader, old) if old else {}
    _check(snapshot.topology, request, bool(problem.demands))

    context.stage("solving", until=0.95)
    plan = context.run(compute_plan, problem, _options(request), old_splits, old.id if old else None)
    summary = {
        "id": context.id,
        "created_at": datetime.now(UTC).isoformat().replace("+00:00", "Z"),
        "revision": head.revision,
        "delay_model": request["delay_model"],
        "bound_unused_paths": request["bound_unused_paths"],
        **plan.summary,
    }
    result = {**summary, "applied": request["apply"], **plan.details}

    def store(draft: Draft) -> None:
        if request["apply"]:
            require_to_hold(draft, summary, plan.splits)
        context.finish(draft.writer, result)
        writer = draft.write(plans.PlanStored(context.id))
        seq = plans.save(writer, draft.network_id, context.id, summary, plan.details, plan.splits)
        if request["apply"]:
            put_in_force(draft, context.id, seq)

    context.stage("applying" if request["apply"] else "storing")
    context.network.change(store)
    return result


def _options(request: Json) -> Options:
    same = ("algorithm", "target_gap", "max_paths", "min_share", "step", "max_rounds")
    return Options(time_limit=request["time_limit_s"], **{name: request[name] for name in same})


def _check(topology: Topology, request: Json, has_demands: bool) -> None:
    """Every link needs a coefficient, even beside listed paths: the splits in force may cross any."""
    model = request["delay_model"]
    if model["kind"] == "quadratic":
        for link_id in model["coefficients"]:
            if link_id not in topology.link_index:
                raise InvalidRequest(_COEFFICIENTS, unknown_name("link", link_id, topology.link_index))
        for link in topology.listed_links:
            if link.id not in model["coefficients"] and model["default_coefficient"] is None:
                raise InvalidRequest(
                    _COEFFICIENTS, f"link {link.id!r} has none; add it, or default_coefficient"
                )
    if not has_demands:
        raise Refusal("no_demands", "the network has no demands to rebalance; PUT some first")

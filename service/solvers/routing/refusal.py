"""Why a request cannot be met, and what would work."""

import math

from service.model.cables import describe
from service.model.checker import check_classes, check_neighbours
from service.model.errors import Refusal
from service.solvers.routing.kernel.layout import FASTEST, Query
from service.solvers.routing.protection import best_pair
from service.solvers.routing.task import RoutingTask
from service.solvers.routing.widest import widest_path
from service.solvers.routing.workspace import Outcome

_MOST_FLOWS_IN_DETAIL = 5


def explain(task: RoutingTask, failed: Query, outcome: Outcome) -> Refusal:
    """The first reason that applies, given that the request's algorithm found nothing for `failed`."""
    request = task.request
    if not outcome.proved:
        return _out_of_time()
    query = failed._replace(goal=FASTEST)
    if request.algorithm != "exact":
        fastest = task.run(task.in_time_left(query))
        if fastest.arcs:
            detail = f"{request.algorithm} found no path, but there is one; use algorithm 'exact'"
            return Refusal("heuristic_gave_up", detail)
        if not fastest.proved:
            return _out_of_time()

    query, slack = query._replace(deadline=math.inf), 1 - failed.deadline / request.deadline
    careless = task.run(task.in_time_left(query)._replace(spare_neighbours=False))
    if not careless.arcs:
        return _no_path(task) if careless.proved else _out_of_time()

    snapshot = task.snapshot
    others_matter = len(snapshot.neighbours.flows) or snapshot.topology.has_classes
    careful = task.run(task.in_time_left(query)) if others_matter else careless
    too_tight = careless.value > request.deadline * (1 - slack)
    best_ms = _round_up((careful if careful.arcs else careless).value / (1 - slack) * 1e3)
    if too_tight and careful.arcs:
        detail = (
            f"no path can promise {request.deadline * 1e3:.9g} ms now; a deadline of {best_ms} ms would work"
        )
        return Refusal("deadline_too_tight", detail, best_delay_ms=best_ms)

    if not careless.proved and too_tight:
        return _out_of_time()
    unchecked = task.allocation(careless)
    full = check_classes(snapshot, request, unchecked)
    in_the_way = {str(late.flow) for late in check_neighbours(snapshot, unchecked)}
    if full and snapshot.crossing:
        in_the_way.update(flow.id for flow in snapshot.crossing([str(full[0].link)]))
    flows = sorted(in_the_way)
    facts = {"best_delay_ms": best_ms} if careful.arcs else {}
    would_work = f"a deadline of {best_ms} ms would work"
    if not flows and snapshot.topology.has_classes:
        where = f": on the fastest, {full[0].detail}" if full else ""
        advice = would_work if careful.arcs else "ask for a smaller burst, or give the classes larger budgets"
        detail = f"no path that meets the deadline has a class with room for the burst{where}; {advice}"
        return Refusal("burst_too_large", detail, **facts)
    names = ", ".join(map(repr, flows[:_MOST_FLOWS_IN_DETAIL]))
    if len(flows) > _MOST_FLOWS_IN_DETAIL:
        names += f" and {len(flows) - _MOST_FLOWS_IN_DETAIL} more"
    if too_tight:
        detail = f"no path can promise less than {best_ms} ms, and that only if {names} made room"
        return Refusal("deadline_too_tight", detail, best_delay_ms=best_ms, flows=flows)
    if full:
        detail = "every path that meets the deadline has a full class"
        detail += f": on the fastest, {full[0].detail} beside {names}"
        advice = "tear some down, or choose other class budgets"
    else:
        detail = f"every path that meets the deadline would make an earlier flow late, on the fastest {names}"
        advice = "tear those down or give them slack"
    return Refusal(
        "would_break_flows", f"{detail}; {would_work if careful.arcs else advice}", flows=flows, **facts
    )


def explain_pair(task: RoutingTask, failed: Query, proved: bool) -> Refusal:
    """Why no path has a backup. The reasons that stop even one path come first."""
    request = task.request
    query = failed._replace(goal=FASTEST)
    single = task.run(task.in_time_left(query))
    if not single.arcs:
        refusal = explain(task, failed, single)
        if "best_delay_ms" not in refusal.facts:
            return refusal
    pair = f"two {request.protection}-disjoint paths from {request.source!r} to {request.destination!r}"
    fastest = best_pair(task, task.in_time_left(query)._replace(deadline=math.inf)).primary
    if fastest.value > failed.deadline and fastest.arcs and (proved or fastest.proved):
        best_ms = _round_up(fastest.value * request.deadline / failed.deadline * 1e3)
        shared = _cable_in_the_way(task, failed)
        detail = f"no {pair} both meet the deadline now{shared}; a deadline of {best_ms} ms would work"
        return Refusal("no_disjoint_path" if shared else "deadline_too_tight", detail, best_delay_ms=best_ms)
    if not proved and task.time_left() <= failed.budget / 2:
        return _out_of_time()
    shared = _cable_in_the_way(task, failed)
    detail = f"found no {pair} with room for the flow{shared}; ask for less protection, or a lower rate"
    return Refusal("no_disjoint_path", detail)


def _cable_in_the_way(task: RoutingTask, failed: Query) -> str:
    """A remark, if a pair would serve were each link to fail alone."""
    pair = best_pair(task, task.in_time_left(failed), cables=False)
    shared = task.snapshot.topology.cables.shared(*(task.allocation(each).links for each in pair))
    return f" (the best two share {describe(shared[0])})" if shared else ""


def _out_of_time() -> Refusal:
    detail = "the search ended before it found a path, though one may exist; raise time_budget_ms"
    return Refusal("search_timeout", detail)


def _no_path(task: RoutingTask) -> Refusal:
    request = task.request
    ends = f"from {request.source!r} to {request.destination!r}"
    widest = widest_path(task, task.in_time_left(task.query))
    if not task.snapshot.topology.links:
        return Refusal("no_route", "the network has nodes, but no links at all; give it a topology with some")
    if widest is None:
        limits = " within the request's constraints" if task.closed or task.layers or request.max_hops else ""
        if task.depth:
            limits += f", with an adjacency SID on each link and at most {task.depth} labels"
        return Refusal("no_route", f"no path {ends} runs over links that are up{limits}")
    detail = f"no path {ends} has {request.rate} bit/s free; the most is {widest.width} bit/s"
    return Refusal("insufficient_capacity", detail, best_rate_bps=widest.width)


def _round_up(value: float) -> float:
    """To nine significant digits, so that asking for the figure as printed succeeds."""
    digits = 8 - math.floor(math.log10(value))
    nearest = round(value, digits)
    return nearest if nearest >= value * (1 - 1e-12) else round(nearest + 10.0**-digits, digits)

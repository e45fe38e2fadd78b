"""How much room a new flow leaves, so that later flows can share its `scfq` and `drr` links.

docs/slack.md gives the reasons for the policy, and its measurements.
"""

from collections.abc import Iterator
from math import inf

from service.model.flow import Allocation
from service.solvers.routing.kernel.layout import Query
from service.solvers.routing.task import RoutingTask

PAPERS_SLACK = 5e-5

MARGIN = 1.2
"""A flow keeps spare the time that it would save at this multiple of its cheapest rates."""

CATCH_UP = 4
"""A flow that would be the slowest of a `drr` link reserves up to this multiple, not to slow the others."""

_PROBE_SHARE = 0.25
"""Of the time budget."""


def stated_slack(task: RoutingTask) -> float | None:
    slack = task.request.slack
    return task.snapshot.topology.default_slack if slack is None else slack


def plans(task: RoutingTask) -> Iterator[Query]:
    """The queries to try in turn. Without a stated slack the last has none, so the policy refuses nothing."""
    query, slack = task.query, stated_slack(task)
    if slack:
        yield query._replace(deadline=query.deadline * (1 - slack))
        return
    if slack is None and task.snapshot.topology.has_shared_links:
        if roomy := _with_room(task):
            kept = query.budget * _PROBE_SHARE  # enough to find the probe's path again
            task.stop_at -= kept
            yield task.in_time_left(roomy)
            task.stop_at += kept
        query = task.in_time_left(query)
    yield query


def _with_room(task: RoutingTask) -> Query | None:
    """A stricter query that the cheapest path still meets, if that path has a shared link."""
    query, topology = task.query, task.snapshot.topology
    cheapest = task.allocation(task.run(query._replace(budget=query.budget * _PROBE_SHARE)))
    if not any(topology.link(link).queueing.shared for link in cheapest.links):
        return None
    free = [task.snapshot.free(link) for link in cheapest.links]
    raised = tuple([min(int(rate * MARGIN), most) for rate, most in zip(cheapest.rates, free, strict=True)])
    room = _delay(task, cheapest) - _delay(task, cheapest._replace(rates=raised))
    rate = max(query.rate, min(_neighbourly_rate(task, cheapest), min(free) // 2))
    return query._replace(deadline=query.deadline - room, rate=rate)


def _delay(task: RoutingTask, allocation: Allocation) -> float:
    return task.snapshot.delay_bound(task.request, allocation, held=False)


def _neighbourly_rate(task: RoutingTask, cheapest: Allocation) -> int:
    """A rate nearer to each `drr` link's least, since lowering that delays every flow on the link."""
    index, least_rates = task.snapshot.topology.link_index, task.snapshot.load["least_rate"]
    wanted = 0
    for link, rate in cheapest.hops:
        least = least_rates.item(index[link])
        if rate < least < inf:
            wanted = max(wanted, min(int(least), CATCH_UP * rate))
    return wanted

"""The worst mean delay of a tunnel, over a set of background traffic matrices.

Solvers only propose. Every ceiling is proved again from their multipliers (`certificate`), and every worst
case goes through the evaluator in `service.model.traffic`.
"""

from collections.abc import Sequence

from service.model.errors import PathboundError
from service.model.traffic import Bound, Domain, Failures, Method, Pair, TrafficSet, Tunnel
from service.solvers import allowance
from service.solvers.bounds.conflict import region_of
from service.solvers.bounds.table import MOST_PROJECTED_LINKS, BoundSolver

__all__ = ["MOST_PROJECTED_LINKS", "TIME_BUDGET", "bound", "bound_table", "check_set"]

TIME_BUDGET = 10.0
_LEAST_FOR_FAILURES = 1.0
"""Seconds, so that a budget that asks for no refining still gets a bound on a small network."""


def bound(
    domain: Domain,
    tunnel: Tunnel,
    *,
    method: Method = "branch_and_bound",
    failures: Failures = "none",
    time_budget: float = TIME_BUDGET,
) -> Bound:
    """A checked upper bound. Past `time_budget` seconds it is refined no further, and keeps its gap.

    With failures, refining stops at half of the budget, which leaves the rest to cover them all.

    Raises `InvalidRequest`, or a `Refusal`: `unbounded` (with `link`), `empty_traffic_set` (with
    `constraints`), `no_route`, `disconnected_by_failure` (with `link`), `stale_routing`,
    `network_too_large`, `solver_failed`, `search_timeout` (with failures only).
    """
    seconds = allowance.begin(time_budget)
    refining, limit = seconds if failures == "none" else seconds / 2, max(seconds, _LEAST_FOR_FAILURES)
    (result,) = BoundSolver(domain, method, failures, refining, worst_cases=True, time_limit=limit).solve(
        [tunnel]
    )
    if isinstance(result, PathboundError):
        raise result
    return result


def bound_table(
    domain: Domain,
    pairs: Sequence[Pair],
    bandwidths: Sequence[float],
    *,
    mean_packet: float = 12_000,
    method: Method = "branch_and_bound",
    failures: Failures = "none",
    time_budget: float = TIME_BUDGET,
    worst_cases: bool = False,
) -> list[list[Bound | PathboundError]]:
    """`result[pair][bandwidth]` is what `bound` would return or raise on the IGP's path.

    `time_budget` is for each entry. Matrices are checked, but returned only with `worst_cases`. Arguments and
    results pickle, so a job can hand any slice of the pairs to another process.
    """
    tunnels = [Tunnel(*pair, bandwidth, None, mean_packet) for pair in pairs for bandwidth in bandwidths]
    results = iter(BoundSolver(domain, method, failures, time_budget, worst_cases).solve(tunnels))
    return [[next(results) for _ in bandwidths] for _ in pairs]


def check_set(traffic: TrafficSet) -> None:
    """Raise the `Refusal` `empty_traffic_set`, naming the constraints in conflict, if no matrix fits."""
    if traffic.pairs:
        region_of(traffic, traffic.pairs)

"""The cheapest rates on one path, by cvxpy, from formulas written out a second time.

Rates are in Mbit/s, sizes in kbit and delays in ms, so that the solver sees numbers near one.
"""

import math
import warnings

import cvxpy as cp
import numpy as np

from service.model.checker import check_admission
from service.model.flow import Allocation
from service.model.queues import Marks
from tests.solvers.routing.instances import delay_of


def works_at_full_rates(snapshot, request, path):
    full = Allocation(path, tuple(snapshot.free(link) for link in path))
    if check_admission(snapshot, request, full):
        return False
    return delay_of(snapshot, request, full) <= request.deadline * (1 - request.slack)


def _latency(link, mtu, packet, rate, inverse, others, least):
    """`inverse` is 1/rate. `least` is the least rate of the other flows."""
    speed = link.capacity / 1e6
    if link.scheduler == "wfq":
        return mtu / speed + packet * inverse
    if link.scheduler == "qfq":
        return 2 * mtu / speed + 6 * mtu * inverse
    latency = (others + link.best_effort_queues) * mtu / speed
    if link.scheduler == "scfq":
        return latency + packet * inverse
    latency += mtu * inverse
    return latency + mtu / link.drr_kappa * cp.maximum(inverse - 1 / speed, (1 - rate / speed) / least)


def _delay(topology, request, path, latencies, inverse_least):
    mtu, burst = (request.max_packet or topology.mtu) / 1e3, request.burst / 1e3
    links = [topology.link(link) for link in path]
    total = sum(latencies) + sum(link.delay + topology.node(link.source).delay for link in links) * 1e3
    if request.peak_rate is None:
        return total + burst * inverse_least
    total += mtu * inverse_least
    if request.peak_rate > request.rate:
        peak, rate = request.peak_rate / 1e6, request.rate / 1e6
        total += (burst - mtu) / (peak - rate) * cp.pos(peak * inverse_least - 1)
    return total


def cheapest_on_path(ledger, request, path):
    snapshot = ledger.snapshot()
    if not works_at_full_rates(snapshot, request, path):
        return math.inf
    free = np.array([snapshot.free(link) for link in path]) / 1e6
    scale = np.sqrt(free * request.rate / 1e6)
    for _ in range(2):  # the first answer gives the scale for an accurate second one
        cost, scale = _solve(ledger, request, path, free, scale)
    return cost


def _solve(ledger, request, path, free, scale):
    topology, mtu = ledger.topology, ledger.topology.mtu / 1e3
    held = {link.id: [] for link in topology.links}
    for flow in ledger.flows.values():
        for link, rate in flow.route.allocation.hops:
            held[link].append(rate / 1e6)

    def others(link, joined):
        return max(len(held[link]) + joined, ledger.marks.get(link, Marks()).queues) - 1

    def least_rate(link):
        return min([*held[link], ledger.marks.get(link, Marks()).least_rate / 1e6])

    x = cp.Variable(len(path))
    rates, inverses = cp.multiply(scale, x), cp.multiply(1 / scale, cp.inv_pos(x))
    latencies = [
        _latency(
            topology.link(link),
            mtu,
            (request.max_packet or topology.mtu) / 1e3,
            rates[i],
            inverses[i],
            others(link, True),
            least_rate(link),
        )
        for i, link in enumerate(path)
    ]
    deadline = request.deadline * (1 - request.slack) * 1e3
    constraints = [x >= request.rate / 1e6 / scale, x <= free / scale]
    constraints.append(_delay(topology, request, path, latencies, cp.max(inverses)) / deadline <= 1)

    for flow in ledger.flows.values():
        links, own_rates, _ = flow.route.allocation
        if not any(link in path and topology.link(link).scheduler == "drr" for link in links):
            continue  # no choice of rates affects it, and it is on time at full rates
        latencies = []
        for link_id, rate in zip(links, np.array(own_rates) / 1e6, strict=True):
            link, joined = topology.link(link_id), link_id in path
            least = least_rate(link_id)
            latencies.append(_latency(link, mtu, mtu, rate, 1 / rate, others(link_id, joined), least))
            if joined and link.scheduler == "drr":
                slower = cp.pos(inverses[path.index(link_id)] - 1 / least)
                latencies.append(mtu / link.drr_kappa * (1 - rate * 1e6 / link.capacity) * slower)
        delay = _delay(topology, flow.request, links, latencies, 1e6 / min(own_rates))
        constraints.append(delay / (flow.request.deadline * 1e3) <= 1)

    prices = np.array([topology.link(link).rate_cost for link in path])
    problem = cp.Problem(cp.Minimize(prices @ rates / max(prices @ scale, 1e-9)), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # "may be inaccurate", of tolerances far under the test's
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return prices @ rates.value + sum(topology.link(link).fixed_cost for link in path), rates.value

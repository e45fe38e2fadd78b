"""Bound a tunnel's mean delay under a stored traffic model. Nothing is reserved."""

from service import worker
from service.model.traffic import Bound, Domain, Failures, Method, Tunnel
from service.operations.traffic.stored import load_model
from service.operations.transaction.state import StoredNetwork


def compute_bound(
    network: StoredNetwork, model: str, tunnel: Tunnel, method: Method, failures: Failures, time_budget: float
) -> tuple[Bound, Domain]:
    with network.read() as (reader, (head, snapshot)):
        domain = load_model(reader, head.network_id, snapshot, model).domain
    bound = worker.bound(domain, tunnel, method=method, failures=failures, time_budget=time_budget)
    return bound, domain

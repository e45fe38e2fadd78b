"""The tail of the search's time on 500 nodes, 90% loaded, with unequal prices and mixed schedulers.

Each seed draws its own capacities, prices, schedulers, flows and requests. The search was tuned on seed 1,
which is left out.
"""

import random
from dataclasses import replace

import numpy as np

from benchmarks.networks import from_topohub, log_uniform, loose_request, random_request
from service.model.flow import Allocation, Flow, FlowRequest, Route
from service.model.ledger import Ledger
from service.model.network import Topology
from service.solvers.routing import find_route, try_route, warm_up

SEEDS = range(101, 106)


def filler(link, rate):
    request = FlowRequest(link.source, link.target, rate, 36_000, 1.0)
    return Flow(link.id, request, Route(Allocation((link.id,), (rate,)), True, 0.0, 0.0))


def loaded_network(rng, flows):
    """topohub's gabriel/500/0. Long flows cross it, and a one-hop flow tops each link up to 85-95%."""
    plain = from_topohub("gabriel/500/0", rng)
    links = [
        replace(
            link,
            scheduler=rng.choice(["wfq", "qfq", "scfq", "drr"]),
            rate_cost=log_uniform(rng, 1, 10),
            fixed_cost=rng.choice([0, log_uniform(rng, 1, 100)]),
        )
        for link in plain.links
    ]
    ledger = Ledger(Topology(plain.nodes, links), [filler(link, link.capacity // 4) for link in links])
    for number in range(flows):
        snapshot, rate = ledger.snapshot(), int(log_uniform(rng, 1e7, 3e8))
        request = random_request(snapshot, rng, rate, 36_000, lambda least, _: least * rng.uniform(1.2, 3))
        request = replace(request, slack=rng.uniform(0.02, 0.15))
        if route := try_route(snapshot, request, 1.0):
            ledger.add(Flow(f"long-{number}", request, route))
    for link in links:  # no neighbour notices a flow that only grows
        ledger.remove(link.id)
        wanted = int(link.capacity * rng.uniform(0.85, 0.95)) - ledger.snapshot().reserved(link.id)
        ledger.add(filler(link, max(wanted, link.capacity // 4)))
    return ledger


def solved(seed, count):
    rng = random.Random(seed)
    ledger = loaded_network(rng, 1_000)
    snapshot = ledger.snapshot()
    load = np.mean([snapshot.reserved(link.id) / link.capacity for link in ledger.topology.links])
    requests = [loose_request(snapshot, rng) for _ in range(count)]
    routes = [find_route(snapshot, request, 1.0) for request in requests]
    report(f"seed {seed}, {len(ledger.flows)} flows in place, links {load:.0%} full", routes)
    return routes


def report(label, routes):
    middle, tail, worst = np.percentile([route.solve_time * 1e3 for route in routes], [50, 99, 100])
    print(
        f"{label}: {sum(route.optimal for route in routes)} of {len(routes)} proved optimal within 1 s"
        f" (target: 99%), largest gap {max(route.gap for route in routes):.2%}\n"
        f"  median {middle:.3g} ms, p99 {tail:.3g} ms, worst {worst:.3g} ms:"
        f" p99 is {tail / middle:.1f}× the median (target: at most 50×)",
        flush=True,
    )


def run(quick):
    warm_up()
    seeds, count = (SEEDS[:2], 300) if quick else (SEEDS, 2_000)
    report("all seeds", [route for seed in seeds for route in solved(seed, count)])


if __name__ == "__main__":
    run(quick=False)

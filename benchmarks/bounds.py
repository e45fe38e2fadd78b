"""Robust delay bounds: milliseconds a pair, for one `bound_table` call with its set-up and checks included.

Abilene (from PATHBOUND_TEST_DATA): all 132 pairs at 19.4 Mbit/s, with sets from the first week, by both
methods in turn. Generated networks: random points joined to their nearest neighbours, with metrics by length
and 200 gravity matrices with noise; each link has 1.5 times its peak load, plus 100 Mbit/s. The 50-node
network is run on all 2,450 pairs, and its ellipsoid and the 100-node network on seeded samples, with at most
2 s for a pair. Times are CPU times.
"""

import os
import random
from dataclasses import replace
from pathlib import Path
from time import process_time

import numpy as np
from scipy.optimize import linprog

from benchmarks.networks import generated
from service.model.igp import igp_routing
from service.model.network import Topology
from service.model.traffic import Bound, Domain, all_pairs
from service.solvers.bounds import bound_table
from tests.solvers.bounds.cases import abilene, learned

BANDWIDTH = 19_400_000


def measure(name, domain, pairs, bandwidths=(BANDWIDTH,), **options):
    started = process_time()
    table = bound_table(domain, pairs, bandwidths, **options)
    spent = process_time() - started
    bounds = [entry for row in table for entry in row if isinstance(entry, Bound)]
    print(
        f"{name}: {spent / len(pairs) * 1e3:.3g} ms a pair on {len(pairs)} pairs;"
        f" {sum(bound.optimal for bound in bounds)} of {len(bounds)} bounds exact,"
        f" {len(pairs) * len(bandwidths) - len(bounds)} refused,"
        f" largest gap {max((bound.gap for bound in bounds), default=0):.0e},"
        f" up to {max((len(bound.links) for bound in bounds), default=0)} links",
        flush=True,
    )
    return spent


def on_abilene(folder, quick):
    topology, sets = abilene(folder)
    pairs = all_pairs(topology)[:: 4 if quick else 1]
    bound_table(Domain(topology, sets["statistical"]), pairs[:3], [0], method="projection")  # imports
    for kind in ("hose", "link_load"):
        domain = Domain(topology, sets[kind])
        ours = measure(f"Abilene, {kind}, branch and bound", domain, pairs)
        theirs = measure(f"Abilene, {kind}, projection", domain, pairs, method="projection")
        print(f"  branch and bound takes {ours / theirs:.3f} of projection's time (target: at most 0.2)")
    domain = Domain(topology, sets["hose"])
    measure("Abilene, hose, three bandwidths", domain, pairs, (10**6, BANDWIDTH, 270 * 10**6))
    measure("Abilene, hose, every failure", domain, pairs, failures="link")
    measure("Abilene, statistical", Domain(topology, sets["statistical"]), pairs)


def generated_domains(nodes, kinds):
    drawn, rng = generated(nodes, 5 * nodes, random.Random(nodes)), np.random.default_rng(nodes)
    links = [replace(link, igp_metric=1 + round(link.delay * 1e4)) for link in drawn.links]
    topology = Topology(drawn.nodes, links)
    weight = rng.lognormal(0, 0.7, nodes)
    mean = np.outer(weight, weight)[~np.eye(nodes, dtype=bool)] * 2e10 / nodes**2
    sets = learned(topology, mean * rng.uniform(0.5, 1.5, (200, 1)) * rng.lognormal(0, 0.5, (200, len(mean))))
    for kind in kinds:
        (part,) = sets[kind].parts
        if kind == "hose":
            peaks = [hose_peak(part, row) for row in igp_routing(topology).matrix.toarray()]
        else:
            peaks = part.limits if kind == "link_load" else part.centre + np.linalg.norm(part.axes, axis=1)
        sized = [
            replace(link, capacity=int(1.5 * peak) + 10**8)
            for link, peak in zip(topology.links, peaks, strict=True)
        ]
        yield kind, Domain(Topology(drawn.nodes, sized), sets[kind])


def hose_peak(hose, shares):
    used = np.flatnonzero(shares)
    return -linprog(-shares[used], hose.matrix[:, used], hose.limits).fun if len(used) else 0


def run(quick):
    if folder := os.environ.get("PATHBOUND_TEST_DATA"):
        on_abilene(Path(folder), quick)
    else:
        print("Abilene is skipped: set PATHBOUND_TEST_DATA to the folder of test data")
    for nodes, counts in (
        (50, {"hose": 2_450, "link_load": 2_450, "statistical": 20}),
        (100, {"hose": 100, "link_load": 100}),
    ):
        for kind, domain in generated_domains(nodes, counts):
            pairs = all_pairs(domain.topology)
            chosen = sorted(random.Random(1).sample(pairs, counts[kind] // (10 if quick else 1)))
            measure(f"{nodes} nodes, {kind}", domain, chosen, time_budget=2)


if __name__ == "__main__":
    run(quick=False)

"""What class queues admit, beside a rival and beside `wfq`, and how long their search takes."""

from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random
from statistics import fmean
from time import perf_counter, process_time

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from benchmarks import class_rival
from benchmarks.networks import log_uniform
from service.formats.topohub import load_topohub
from service.model.flow import Flow, FlowRequest
from service.model.ledger import Ledger
from service.model.network import Link, Node, Topology
from service.model.programming import buffers
from service.simulation.network import with_scheduler
from service.solvers.budgets import REFUSALS, Goal, propose_budgets, replay, with_budgets
from service.solvers.routing import try_route, warm_up

SPEED, CLASSES, OFFERED, SHALLOW = 10**9, 4, 4000, 800_000


def network(edges):
    links = [
        Link(f"{a}-{b}", a, b, SPEED, delay, "priority")
        for one, other, delay in edges
        for a, b in ((one, other), (other, one))
    ]
    return Topology([Node(name, 0.0) for name in dict.fromkeys(link.source for link in links)], links)


def fat_tree():
    """k = 4, with four hosts on each edge switch. Returns the nodes that flows join, too."""
    edges = []
    for pod, i in product(range(4), range(2)):
        edges += [(f"host{pod}.{i}.{j}", f"edge{pod}.{i}", 1e-6) for j in range(4)]
        edges += [(f"edge{pod}.{i}", f"middle{pod}.{j}", 1e-6) for j in range(2)]
        edges += [(f"middle{pod}.{i}", f"core{i}.{j}", 1e-6) for j in range(2)]
    return network(edges), [name for name, _, _ in edges if name.startswith("host")]


def backbone():
    wire = load_topohub("sndlib/nobel-germany", 1)
    edges = [(link.source, link.target, link.delay_ms / 1e3) for link in wire.links]
    return network(edge for edge in edges if edge[0] < edge[1]), [node.id for node in wire.nodes]


def workload(topology, ends, seed, count=OFFERED):
    """Log-uniform: 1 to 10 Mbit/s, bursts of 1.5 to 15 kB, and deadlines 1 to 50 ms past propagation."""
    rng, index = Random(seed), topology.node_index
    delays = [[0.0] * len(index) for _ in index]
    for link in topology.links:
        delays[index[link.source]][index[link.target]] = link.delay
    least, requests = floyd_warshall(np.array(delays)), []
    for _ in range(count):
        a, b = rng.sample(ends, 2)
        rate, burst = int(log_uniform(rng, 1e6, 1e7)), int(log_uniform(rng, 12_000, 120_000))
        deadline = least.item(index[a], index[b]) + log_uniform(rng, 1e-3, 50e-3)
        requests.append(FlowRequest(a, b, rate, burst, deadline, objective="least_congestion"))
    return requests


def with_port_buffer(topology, bits):
    """Split evenly among the classes."""
    links = [
        replace(link, classes=tuple((budget, bits // CLASSES) for budget, _ in link.classes))
        for link in topology.links
    ]
    return topology.patched((), links)


def ours(topology, objective="least_congestion", port_buffer=None):
    """`port_buffer` is for `wfq`, whose search knows of none: a route whose queues overfill it is refused."""

    def outcomes(requests):
        ledger, used = Ledger(topology), Counter()
        for number, asked in enumerate(requests):
            request = replace(asked, objective=objective)
            route = try_route(ledger.snapshot(), request, 1.0)
            if route and port_buffer:
                held = route.allocation
                needs = dict(zip(held.links, buffers(topology, request, held), strict=True))
                route = route if all(used[link] + needs[link] <= port_buffer for link in needs) else None
                used.update(needs if route else {})
            if route:
                ledger.add(Flow(str(number), request, route))
            yield route is not None

    return outcomes


def rival(topology):
    def outcomes(requests):
        controller = class_rival.Rival(topology)
        yield from map(controller.offer, requests)
        controller.confirm()

    return outcomes


def before_refusals(outcomes):
    admitted = refused = 0
    for outcome in outcomes:
        admitted, refused = admitted + outcome, refused + (not outcome)
        if refused == REFUSALS:
            break
    return admitted


def admissions(topology, ends, port_buffer, quick):
    """Returns the network with the budgets for the first refusals."""
    per_flow, sample = with_scheduler(topology, "wfq"), workload(topology, ends, "sample")
    topology = with_port_buffer(topology, port_buffer) if port_buffer else topology
    streams = [workload(topology, ends, seed) for seed in range(3 if quick else 10)]
    chosen = {}
    for measure, count, runs, targets in (
        ("first_refusals", before_refusals, streams, (2.5, 1.7, 1.0)),
        ("overload", sum, streams[: 1 if quick else 2], (0.9, 0.9, None)),
    ):
        started = process_time()
        budgets = propose_budgets(
            topology, sample, (), Goal(CLASSES, measure, OFFERED, 5 if quick else 600)
        ).budgets
        tuned = chosen[measure] = with_budgets(topology, budgets) if budgets else topology
        listed = ", ".join(f"{budget * 1e3:g}" for budget, _ in tuned.links[0].classes)
        title = "Before the tenth refusal" if count is before_refusals else f"Of {OFFERED:,} offered"
        print(f"  {title}, {len(runs)} seeds. Budgets of {listed} ms, in {process_time() - started:.0f} s")
        rows = {
            "ours": ours(tuned),
            "the rival, its own budgets": rival(with_budgets(topology, {SPEED: class_rival.BUDGETS})),
            "the rival, our budgets": rival(tuned),
            "wfq": ours(per_flow, port_buffer=port_buffer),
            "ours, min_cost": ours(tuned, "min_cost"),
            "ours, default budgets": ours(topology),
        }
        counts = {name: [count(row(stream)) for stream in runs] for name, row in rows.items()}
        for (name, each), target in zip(counts.items(), (None, *targets, None, None), strict=True):
            aim = f" (target: at least {target})" if target and not port_buffer else ""
            ratio = f"  ours is {fmean(counts['ours']) / fmean(each):.2f}x{aim}" if name != "ours" else ""
            print(f"    {name:27} {fmean(each):5.0f}  ({min(each)} to {max(each)}){ratio}", flush=True)
    return chosen["first_refusals"]


def solve_times(topology, ends, quick):
    """The same requests at each load, in turns. Each time is the least of several, checker included."""
    stream, probes = workload(topology, ends, 0), workload(topology, ends, "probes", 100 if quick else 300)
    print("  Mean solve, in µs (target: within 10x of wfq, and flat in the number of flows)")
    print("    offered  flows  classes  refused  flows    wfq  refused  ratio")
    for offered in (0, 100, 300, 1000, OFFERED):
        ledgers = [replay(each, stream[:offered]) for each in (topology, with_scheduler(topology, "wfq"))]
        times, refused = [[1.0] * len(probes) for _ in ledgers], [set(), set()]
        for _, (side, ledger), (at, request) in product(range(5), enumerate(ledgers), enumerate(probes)):
            snapshot, started = ledger.snapshot(), perf_counter()
            route = try_route(snapshot, request, 1.0)
            times[side][at] = min(times[side][at], perf_counter() - started)
            refused[side].update(() if route else [at])
        cells = "".join(
            f"{len(ledger.flows):7} {fmean(each) * 1e6:7.0f} {len(lost) / len(probes):8.0%}"
            for ledger, each, lost in zip(ledgers, times, refused, strict=True)
        )
        print(f"    {offered:7}{cells} {fmean(times[0]) / fmean(times[1]):5.1f}x", flush=True)


def run(quick, networks=(fat_tree, backbone)):
    warm_up()
    for build, port_buffer in product(networks, (None, SHALLOW)):
        topology, ends = build()
        buffer = f"{port_buffer // 8000} kB a port" if port_buffer else "no limit on buffers"
        print(f"\n{build.__name__.replace('_', ' ').capitalize()}, {buffer}: flows admitted")
        solve_times(admissions(topology, ends, port_buffer, quick), ends, quick)


if __name__ == "__main__":
    run(quick=False)

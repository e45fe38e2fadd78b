"""Rebalancing by `convex`, against the obvious way, and at scale. Times are CPU times.

`sndlib/germany50` from topohub, with 10 Gbit/s links, metrics by length, the `mm1` model, and a seeded
gravity matrix over all 2,450 pairs, scaled until IGP routing would fill its fullest link to 95% and to 150%.
The rival lists four shortest paths for each demand with networkx and makes one cvxpy solve with Clarabel; its
objective is that of its fractional answer. Ours includes finishing and the check, at a target gap of 1e-6.
Both run after their libraries are loaded, and the median of three turns is reported.

The large network has 200 random points joined to their nearest neighbours by 1,000 links of 10 or 40 Gbit/s,
and 20,000 demands at 170%. It runs in a new process, whose peak memory is reported: without bounds, and then
with each demand bound to 1.25 times its least delay on idle links, plus 1 ms.
"""

import random
import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import islice, pairwise, permutations
from multiprocessing import get_context
from statistics import median
from time import process_time

import cvxpy as cp
import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from benchmarks.networks import from_topohub, generated
from service.model.demand import Demand, Options, Problem
from service.model.network import Topology
from service.model.plan_baseline import igp_splits
from service.model.plan_checker import evaluate
from service.solvers.balancing import rebalance
from tests.solvers.balancing.problems import scaled


def gravity(topology, count, peak, capacity_of):
    rng = random.Random(5)
    links = [replace(link, capacity=capacity_of(link), igp_metric=link.delay) for link in topology.links]
    mass = {node.id: rng.lognormvariate(0, 0.5) for node in topology.nodes}
    pairs = rng.sample(list(permutations(mass, 2)), count)
    demands = [Demand(f"{a}>{b}", a, b, int(1e6 * mass[a] * mass[b])) for a, b in pairs]
    return scaled(Problem.on(Topology(topology.nodes, links), demands), peak)


def germany(peak):
    return gravity(from_topohub("sndlib/germany50", random.Random(0)), 2_450, peak, lambda _: 10**10)


def graph_of(topology):
    graph = nx.DiGraph()
    for index, link in enumerate(topology.links):
        graph.add_edge(link.source, link.target, delay=topology.transit[index], index=index)
    return graph


def four_shortest_paths(problem):
    graph, capacity = graph_of(problem.topology), np.array(problem.capacity, dtype=float)
    owners, links, columns = [], [], []
    for owner, demand in enumerate(problem.demands):
        for nodes in islice(nx.shortest_simple_paths(graph, demand.source, demand.destination, "delay"), 4):
            links += [graph.edges[hop]["index"] for hop in pairwise(nodes)]
            columns += [len(owners)] * (len(nodes) - 1)
            owners.append(owner)
    rates = np.array([demand.rate for demand in problem.demands], dtype=float)
    usage = csr_array(
        (rates[owners][columns] / capacity[links], (links, columns)), (len(capacity), len(owners))
    )
    totals = csr_array((np.ones(len(owners)), (owners, range(len(owners)))))
    shares, u = cp.Variable(len(owners), nonneg=True), cp.Variable(len(capacity))
    bit_seconds = problem.delay_model.mean_packet * cp.sum(cp.inv_pos(1 - u) - 1)
    bit_seconds += (capacity * problem.topology.transit) @ u
    program = cp.Problem(
        cp.Minimize(1e3 * bit_seconds / rates.sum()), [totals @ shares == 1, usage @ shares == u]
    )
    return program.solve(solver=cp.CLARABEL) / 1e3


def timed(function, *arguments):
    started = process_time()
    return function(*arguments), process_time() - started


def compare(peak, turns):
    problem = germany(peak)
    ours, theirs = [], []
    for _ in range(turns):
        plan, spent = timed(rebalance, problem, Options(target_gap=1e-6))
        ours.append(spent)
        objective, spent = timed(four_shortest_paths, problem)
        theirs.append(spent)
    igp = evaluate(problem, igp_splits(problem.topology, problem.demands))
    print(
        f"germany50, IGP at {peak:.0%} ({igp.objective * 1e3:.6f} ms): {median(ours):.2f} s for"
        f" {plan.objective * 1e3:.6f} ms, gap {plan.gap:.0e}; four shortest paths: {median(theirs):.2f} s for"
        f" {objective * 1e3:.6f} ms; time ratio {median(ours) / median(theirs):.3f} (target: 0.2 at most)",
        flush=True,
    )


def large_problem(nodes, demands, bounded):
    topology = generated(nodes, 5 * nodes, random.Random(1))
    problem = gravity(topology, demands, 1.7, lambda link: max(link.capacity, 10**10))
    if not bounded:
        return problem
    least = dict(nx.all_pairs_dijkstra_path_length(graph_of(topology), weight="delay"))
    wanted = [replace(d, max_delay=1.25 * least[d.source][d.destination] + 1e-3) for d in problem.demands]
    return replace(problem, demands=tuple(wanted))


def large(nodes, demands):
    for bounded in (False, True):
        plan, spent = timed(rebalance, large_problem(nodes, demands, bounded))
        print(
            f"{demands:,} demands on {nodes} nodes, {'with' if bounded else 'without'} bounds: {spent:.1f} s,"
            f" gap {plan.gap:.0e}, {sum(map(len, plan.splits.values())):,} splits, peak memory"
            f" {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB (target: under 2 GB)",
            flush=True,
        )


def run(quick: bool) -> None:
    rebalance(germany(1.2))
    for peak in (1.5,) if quick else (0.95, 1.5):
        compare(peak, 1 if quick else 3)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(large, *((80, 4_000) if quick else (200, 20_000))).result()

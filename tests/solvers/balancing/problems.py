"""Problems to rebalance, and answers to them by methods that share no code with the solvers."""

import itertools
import json
import random
import warnings
from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np

from api_schemas import Topology as WireTopology
from service.formats.wire import parse_topology
from service.model.demand import Demand, Mm1, Problem, Quadratic
from service.model.network import Link, Node, Topology
from service.model.plan_baseline import igp_splits
from service.model.plan_checker import evaluate

CASE = json.loads((Path(__file__).parents[2] / "cases" / "distribution.json").read_text())


def paper(bounds=True, bound_unused_paths=True, listed=True):
    demands = [
        Demand(
            *(row[key] for key in ("id", "source", "destination", "rate_bps")),
            row["max_delay_ms"] / 1e3 if bounds else None,
            tuple(map(tuple, row["paths"])) if listed else (),
        )
        for row in CASE["demands"]
    ]
    model = Quadratic(CASE["request"]["delay_model"]["coefficients"])
    return Problem.on(parse_topology(WireTopology(**CASE["topology"])), demands, model, bound_unused_paths)


def network(*links):
    """From (id, capacity, delay) and perhaps a status. A link's id starts with its source and its target."""
    nodes = sorted({end for name, *_ in links for end in name[:2]})
    return Topology(
        [Node(node, 0) for node in nodes],
        [
            Link(name, *name[:2], capacity, delay, status=(*rest, "up")[0])
            for name, capacity, delay, *rest in links
        ],
    )


def scaled(problem, peak):
    """With the rates at which the IGP fills its fullest link to `peak`."""
    factor = peak / evaluate(problem, igp_splits(problem.topology, problem.demands)).max_utilization
    return replace(problem, demands=tuple(replace(d, rate=int(d.rate * factor)) for d in problem.demands))


def mesh(seed, nodes=10, chords=10, demands=25, peak=0.95):
    """A ring with chords, some of them parallel. Odd seeds are quadratic, and speeds span five decades."""
    rng = random.Random(seed)
    speed = 10 ** rng.randint(6, 10)
    edges = [(i, (i + 1) % nodes) for i in range(nodes)] + [
        rng.sample(range(nodes), 2) for _ in range(chords)
    ]
    links = [
        Link(f"{a}-{b}/{i}", str(a), str(b), speed * rng.choice([1, 2, 4, 10]), rng.uniform(1e-4, 5e-3))
        for i, edge in enumerate(edges)
        for a, b in (edge, edge[::-1])
    ]
    wanted = [
        Demand(f"d{i}", *map(str, rng.sample(range(nodes), 2)), int(1e6 * rng.lognormvariate(0, 1)))
        for i in range(demands)
    ]
    model = Quadratic({link.id: rng.uniform(1, 20) for link in links}) if seed % 2 else Mm1()
    return scaled(Problem.on(Topology([Node(str(i)) for i in range(nodes)], links), wanted, model), peak)


def bounded_like(problem, splits, slack):
    """Each demand may take `slack` times the delay that it has under `splits`, which are thus sound."""
    delays = evaluate(problem, splits).delays
    return replace(
        problem, demands=tuple(replace(d, max_delay=slack * max(delays[d.id])) for d in problem.demands)
    )


def simple_paths(topology, demand):
    graph = nx.MultiDiGraph([(link.source, link.target, link.id) for link in topology.links])
    found = nx.all_simple_edge_paths(graph, demand.source, demand.destination)
    return [tuple(key for *_, key in path) for path in found]


def delays_and_objective(problem, u):
    """As cvxpy expressions of the links' utilisation, in ms."""
    capacity, model = np.array(problem.capacity, dtype=float), problem.delay_model
    inverse = cp.inv_pos(1 - u)
    if isinstance(model, Quadratic):
        k = np.array([model.coefficient(link.id) for link in problem.topology.links])
        delays = cp.multiply(k * capacity / 1e6, inverse - 1 - u)
        return delays, cp.sum(delays)
    transit, total = np.array(problem.topology.transit), sum(demand.rate for demand in problem.demands)
    objective = model.mean_packet / total * cp.sum(inverse - 1) + (transit * capacity / total) @ u
    return 1e3 * (cp.multiply(model.mean_packet / capacity, inverse) + transit), 1e3 * objective


def _least(objective, constraints):
    program = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program.solve(solver=cp.CLARABEL)
    return program.value / 1e3


def arc_flow_optimum(problem):
    """Without bounds: one flow for each source, and no paths at all."""
    topology, unit = problem.topology, max(problem.capacity)
    at = topology.node_index
    incidence, supply = np.zeros((len(at), len(topology.links))), np.zeros((len(at), len(at)))
    for index, link in enumerate(topology.links):
        incidence[at[link.source], index], incidence[at[link.target], index] = 1, -1
    for demand in problem.demands:
        supply[at[demand.source], at[demand.source]] += demand.rate / unit
        supply[at[demand.destination], at[demand.source]] -= demand.rate / unit
    flows = cp.Variable((len(topology.links), len(at)), nonneg=True)
    u = cp.multiply(cp.sum(flows, axis=1), unit / np.array(problem.capacity))
    return _least(delays_and_objective(problem, u)[1], [incidence @ flows == supply])


def brute_force_optimum(problem):
    """The least over all choices of the paths to use, each of which is then bound. Infinite if none works."""
    choices = [
        [subset for size in range(len(paths)) for subset in itertools.combinations(paths, size + 1)]
        for paths in (demand.paths or simple_paths(problem.topology, demand) for demand in problem.demands)
    ]
    best = np.inf
    for chosen in itertools.product(*choices):
        load, rows, constraints = 0, [], []
        for demand, paths in zip(problem.demands, chosen, strict=True):
            crosses = np.array(
                [[link.id in path for link in problem.topology.links] for path in paths], dtype=float
            )
            shares = cp.Variable(len(paths), nonneg=True)
            load += shares @ (crosses * demand.rate / np.array(problem.capacity))
            constraints.append(cp.sum(shares) == 1)
            rows.append((crosses, demand.max_delay))
        delays, objective = delays_and_objective(problem, load)
        constraints += [crosses @ delays <= bound * 1e3 for crosses, bound in rows if bound]
        best = min(best, _least(objective, constraints))
    return best

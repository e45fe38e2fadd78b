"""Demands without a path, and the least delay of those that have one."""

from dataclasses import replace

import numpy as np

from service.model.errors import Refusal
from service.model.network import Topology
from service.model.plan_checker import path_fault
from service.solvers.balancing.diagnosis.wording import named
from service.solvers.balancing.instance import Floats, IndexedProblem, Ints
from service.solvers.balancing.paths import Paths
from service.solvers.balancing.shortest import Trees


def least_delays(instance: IndexedProblem, link_delays: Floats) -> Floats:
    """The tightest bound that each demand could meet at these link delays. Infinite without a path."""
    paths = Paths(instance)
    least = Trees(instance, link_delays, np.flatnonzero(instance.free)).distance
    delays, always = paths.matrix @ link_delays, instance.always_bound[paths.owner]
    np.minimum.at(least, paths.owner, delays)
    np.maximum.at(least, paths.owner[always], delays[always])
    return least


def no_route(instance: IndexedProblem, stranded: Ints) -> Refusal:
    """Names, for each demand, the closed links of its path that has the fewest."""
    problem, topology = instance.problem, instance.problem.topology
    demands = [instance.demands[index] for index in stranded.tolist()]
    nodes = [replace(node, status="up") for node in topology.nodes]
    reopened = Topology(nodes, [replace(link, status="up") for link in topology.listed_links])
    whole = IndexedProblem(problem.on(reopened, [replace(demand, rate=1) for demand in demands]))
    weights = np.where(instance.open, 1.0, instance.link_count)
    trees, paths = Trees(whole, weights, np.flatnonzero(whole.free)), Paths(whole)
    paths.add(trees.paths(np.flatnonzero(np.isfinite(trees.distance))))
    best = paths.least(paths.matrix @ weights)
    closed = sorted({link for path in best for link in paths.routes[path] if not instance.open[link]})
    links = [topology.links[link].id for link in closed]
    mendable = set(paths.owner[best].tolist())
    lost = [demand for index, demand in enumerate(demands) if index not in mendable]

    ids = [demand.id for demand in demands]
    detail = f"there is no path for {named('demand', ids)} over links that are up and have capacity left"
    if links:
        detail += f"; bring up or free {named('link', links)}"
    if lost:
        detail += f"; remove or correct {named('demand', [demand.id for demand in lost])}"
        if lost[0].paths and (fault := path_fault(topology, lost[0], lost[0].paths[0])):
            detail += f" (on the first path listed, {fault})"
        else:
            detail += ", whose ends no links join"
    unconnected = [demand.id for demand in lost]
    return Refusal("no_route", detail, proven=True, demands=ids, links=links, unconnected=unconnected)

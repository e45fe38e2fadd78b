"""A problem as arrays, in bit/s and seconds. Links are numbered as in `topology.links`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.model.demand import Demand, Mm1, Problem
from service.model.errors import InvalidRequest, unknown_name
from service.model.plan_checker import path_fault

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Route = tuple[int, ...]
"""A path, as link numbers."""


class IndexedProblem:
    """Demands are numbered as in `demands`, which leaves out those that neither send nor bind anything.

    With u = f/C, both delay models are  d = base + queue·u^power/(1−u)  for a power of 0 or 2.
    The functions of a load take one for every link, each under its capacity.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        topology = problem.topology
        links, node = topology.links, topology.node_index
        self.node_count, self.link_count = len(topology.nodes), len(links)
        self.tails: Ints = np.array([node[link.source] for link in links], dtype=int)
        self.heads: Ints = np.array([node[link.target] for link in links], dtype=int)
        self.open: Mask = np.array([problem.is_open(link.id) for link in links], dtype=bool)
        self.capacity: Floats = np.maximum(np.array(problem.capacity, dtype=float), 1)

        self.demands = tuple(filter(self._matters, problem.demands))
        for demand in self.demands:
            for end in (demand.source, demand.destination):
                if end not in node:
                    raise InvalidRequest("demands", f"{demand.id!r}: {unknown_name('node', end, node)}")
            if demand.source == demand.destination:
                raise InvalidRequest("demands", f"{demand.id!r}: the source and the destination must differ")
        self.listed: list[list[Route]] = [self._open_routes(demand) for demand in self.demands]
        """Each demand's listed paths, without those that are broken or cross a closed link."""
        self.sources: Ints = np.array([node[demand.source] for demand in self.demands], dtype=int)
        self.destinations: Ints = np.array([node[demand.destination] for demand in self.demands], dtype=int)
        self.rates: Floats = np.array([demand.rate for demand in self.demands], dtype=float)
        self.bounds: Floats = np.array(
            [np.inf if demand.max_delay is None else demand.max_delay for demand in self.demands], dtype=float
        )
        self.free: Mask = np.array([not demand.paths for demand in self.demands], dtype=bool)
        """The demands that may take any path."""
        self.always_bound: Mask = ~self.free & np.isfinite(self.bounds) & problem.bound_unused_paths
        """The demands whose paths are bound even when they carry nothing."""
        self.total = float(self.rates.sum()) or 1.0

        model = problem.delay_model
        self.mm1 = isinstance(model, Mm1)
        self.base: Floats = np.zeros(len(links))
        self.queue: Floats = np.zeros(len(links))
        if isinstance(model, Mm1):
            self.base, self.queue = np.array(topology.transit, dtype=float), model.mean_packet / self.capacity
        else:
            listed_links = {link for routes in self.listed for route in routes for link in route}
            for index in np.flatnonzero(self.open).tolist() if self.free.any() else sorted(listed_links):
                self.queue[index] = model.coefficient(links[index].id) * self.capacity[index] / 1e9

        # Both are also linear in u and z = u²/(1−u), a form that loses no digits on a nearly idle link:
        # d = idle + delay_u·u + queue·z, and a link's term of the objective is cost_u·u + cost_z·z.
        self.delay_u: Floats = self.queue * self.mm1
        self.idle: Floats = self.base + self.delay_u
        self.cost_u: Floats = self.idle * self.capacity / self.total
        self.cost_z: Floats = self.queue * self.capacity / self.total if self.mm1 else self.queue

    def _matters(self, demand: Demand) -> bool:
        binds = self.problem.bound_unused_paths and demand.max_delay is not None
        return bool(demand.rate or (binds and self._open_routes(demand)))

    def _open_routes(self, demand: Demand) -> list[Route]:
        problem = self.problem
        return [
            tuple(problem.topology.link_index[link_id] for link_id in path)
            for path in dict.fromkeys(demand.paths)
            if all(map(problem.is_open, path)) and not path_fault(problem.topology, demand, path)
        ]

    def delay(self, load: Floats) -> Floats:
        u = load / self.capacity
        return self.base + self.queue * (1 if self.mm1 else u * u) / (1 - u)

    def delay_slope(self, load: Floats) -> Floats:
        u = load / self.capacity
        return self.queue / self.capacity * (1 if self.mm1 else u * (2 - u)) / (1 - u) ** 2

    def delay_curvature(self, load: Floats) -> Floats:
        return 2 * self.queue / self.capacity**2 / (1 - load / self.capacity) ** 3

    def cost(self, load: Floats) -> Floats:
        """Each link's term of the objective."""
        return self.delay(load) * load / self.total if self.mm1 else self.delay(load)

    def cost_slope(self, load: Floats) -> Floats:
        if self.mm1:
            return (self.base + self.queue / (1 - load / self.capacity) ** 2) / self.total
        return self.delay_slope(load)

    def cost_curvature(self, load: Floats) -> Floats:
        return self.delay_curvature(load) * (self.capacity / self.total if self.mm1 else 1)

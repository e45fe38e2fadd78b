"""The convex problem on a given set of paths, by cvxpy and Clarabel.

Only the demands with a choice are variables, as shares of their rates, and only the links that they may
cross get a cone. Each cone is scaled so that its entries are near 1 at the starting point. Bounds are
elastic, so the problem has a solution whenever the traffic fits on the links.
"""

import warnings
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from service.solvers.balancing.instance import Floats, Ints, Mask
from service.solvers.balancing.point import Point

_TOLERANCE = 1e-9
_WATCHED = 0.98
"""A bound gets a row once its path has used this share of it."""


@dataclass(frozen=True, slots=True)
class MasterOptions:
    active: Mask
    """The paths that may carry traffic: one or more for each demand that has any."""
    bound: Mask
    """The paths that should meet their bounds, whether they carry traffic or not."""
    penalty: float
    """What it costs for a path to take twice its bound, as a multiple of `scale`."""
    scale: float
    """About the size of the objective."""
    margin: float = 1e-6
    """The share of each bound that is kept in hand."""
    shunned: Mask | None = None
    """Paths to be emptied if the links allow it."""
    floor: float = 0.0
    """The least share of an active path."""


def optimise(start: Point, terms: MasterOptions, deadline: float) -> Point | None:
    """The optimum, or None if the traffic does not fit, time runs out or the solver fails."""
    rows = terms.bound & ((start.stretch > _WATCHED) | (start.multipliers > 0))
    if terms.bound.sum() <= 200:
        rows = terms.bound & np.isfinite(start.instance.bounds[start.paths.owner])
    while (point := _Master(start, terms, np.flatnonzero(rows)).solve(deadline)) is not None:
        stretch = point.stretch
        if not (terms.bound & ~rows & (stretch > 1 - terms.margin)).any():
            break
        rows = rows | (terms.bound & (stretch > _WATCHED))
    return point


def run_clarabel(problem: Any, deadline: float) -> bool:
    """Whether it left an answer. An inexact one will do, as answers are judged on their own merits."""
    import cvxpy as cp

    if (left := deadline - monotonic()) <= 0:
        return False
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), _TOLERANCE)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(
                solver=cp.CLARABEL, time_limit=left, max_threads=1, accept_unknown=True, **tolerances
            )
        except cp.SolverError:
            return False
    answered = all(each.value is not None and np.isfinite(each.value).all() for each in problem.variables())
    return answered and monotonic() < deadline


class Choices:
    """The active paths, as those of demands with a choice (`columns`) and the load of all the others."""

    def __init__(self, start: Point, active: Mask) -> None:
        instance, paths = start.instance, start.paths
        rates = instance.rates[paths.owner]
        active = active & (rates > 0)
        choosing = active & (start.count(active) > 1)
        self.columns: Ints = np.flatnonzero(choosing)
        self.rates: Floats = rates[self.columns]
        self._fixed: Floats = rates * (active & ~choosing)
        self.fixed_u: Floats = self._fixed @ paths.matrix / instance.capacity
        crossing = diags_array(self.rates) @ paths.matrix[self.columns] @ diags_array(1 / instance.capacity)
        self.links: Ints = np.unique(crossing.indices)
        self.usage = csr_array(crossing.T)[self.links]
        """`links` × `columns`: from shares to utilisation."""
        _, self.group = np.unique(paths.owner[self.columns], return_inverse=True)
        size = len(self.columns)
        self.totals = csr_array(
            (np.ones(size), (self.group, np.arange(size))), shape=(self.group.max(initial=-1) + 1, size)
        )

    def spread(self, shares: Floats) -> Floats:
        """The rates of all paths."""
        rates, shares = self._fixed.copy(), np.maximum(shares, 0)
        rates[self.columns] = self.rates * shares / (self.totals @ shares)[self.group]
        return rates


class _Master:
    def __init__(self, start: Point, terms: MasterOptions, rows: Ints) -> None:
        self.start, self.terms, self.rows = start, terms, rows
        self.choices = Choices(start, terms.active)
        self.bounds = start.instance.bounds[start.paths.owner[rows]]

    def solve(self, deadline: float) -> Point | None:
        instance, paths, terms, choices = self.start.instance, self.start.paths, self.terms, self.choices
        if (choices.fixed_u >= 1).any():
            return None
        if len(choices.columns):
            if (answer := self._solve_cones(deadline)) is None:
                return None
            shares, duals, link_prices = answer
            point = Point(instance, paths, choices.spread(shares))
        else:
            point, link_prices = Point(instance, paths, choices.spread(np.zeros(0))), np.zeros(0)
            duals = terms.penalty * point.late[self.rows]
        multipliers = np.zeros(len(paths))
        binding = point.stretch[self.rows] > 1 - 2 * terms.margin - 1e-4
        multipliers[self.rows] = np.maximum(duals, 0) * binding * terms.scale / self.bounds
        fixed = choices.fixed_u * instance.capacity
        prices = instance.cost_slope(fixed) + (multipliers @ paths.matrix) * instance.delay_slope(fixed)
        prices[choices.links] = np.maximum(link_prices, (instance.cost_u / instance.capacity)[choices.links])
        return Point(instance, paths, point.rates, multipliers, prices)

    def _solve_cones(self, deadline: float) -> tuple[Floats, Floats, Floats] | None:
        """The shares, the duals of the bounds, and the prices of the links that have a cone."""
        import cvxpy as cp

        instance, terms, choices, links = self.start.instance, self.terms, self.choices, self.choices.links
        fixed, now = choices.fixed_u[links], (self.start.load / instance.capacity)[links]
        # u = unit·v and z = size·y, so that z·(1−u) ≥ u² reads y·(1−u)/room ≥ v².
        unit = np.clip(now, 0.1 * np.minimum(fixed + choices.usage.sum(axis=1), 1), 1)
        room = np.where(now < 1 - 1e-8, np.maximum(1 - now, 1e-5), 1e-2)
        size = unit**2 / room
        shares, v, y = cp.Variable(len(choices.columns)), cp.Variable(len(links)), cp.Variable(len(links))
        left = 1 / room - cp.multiply(unit / room, v)
        carried = diags_array(1 / unit) @ choices.usage @ shares + fixed / unit == v
        constraints = [carried, choices.totals @ shares == 1, shares >= terms.floor]
        # A link without a queue has nothing else to keep it from filling up.
        queued = instance.queue[links] > 0
        if not queued.all():
            constraints += [v[~queued] <= (1 - terms.margin) / unit[~queued], y[~queued] == 0]
        if queued.any():
            constraints.append(cp.SOC((y + left)[queued], cp.vstack([2 * v, y - left])[:, queued], axis=0))
        cost = (instance.cost_u[links] * unit / terms.scale) @ v + (
            instance.cost_z[links] * size / terms.scale
        ) @ y
        fines = np.zeros(len(choices.columns))
        if terms.shunned is not None:
            fines = terms.penalty * terms.shunned[choices.columns] * np.sqrt(choices.rates / instance.total)
            cost += fines @ shares
        if len(self.rows):
            crossed = diags_array(1 / self.bounds) @ self.start.paths.matrix[self.rows]
            constant = instance.delay(choices.fixed_u * instance.capacity)
            constant[links] = instance.idle[links]
            varying = cp.multiply(instance.delay_u[links] * unit, v) + cp.multiply(
                instance.queue[links] * size, y
            )
            excess = cp.Variable(len(self.rows), nonneg=True)
            on_time = (
                crossed[:, links] @ varying - excess / terms.penalty <= 1 - terms.margin - crossed @ constant
            )
            constraints.append(on_time)
            cost += cp.sum(excess)
        if not run_clarabel(cp.Problem(cp.Minimize(cost), constraints), deadline):
            return None
        prices = carried.dual_value / unit
        values = self._without_noise(shares.value, prices @ choices.usage + fines)
        duals = on_time.dual_value if len(self.rows) else np.zeros(0)
        return values, duals, prices * terms.scale / instance.capacity[links]

    def _without_noise(self, shares: Floats, costs: Floats) -> Floats:
        """An interior-point method leaves a little on every path. Of a share and its extra cost, one is 0."""
        if self.terms.floor:
            return shares
        group = self.choices.group
        least = np.full(group.max() + 1, np.inf)
        np.minimum.at(least, group, costs)
        extra = (costs - least[group]) / np.maximum(np.abs(costs), 1e-300)
        return np.where(shares < np.clip(extra / 10, 1e-7, 1e-3), 0, shares)

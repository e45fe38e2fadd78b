"""A first set of paths on which the traffic fits: column generation on the least peak utilisation."""

import numpy as np

from service.solvers.balancing.convex.certificate import lower_bound
from service.solvers.balancing.convex.labels import settle
from service.solvers.balancing.convex.pricing import cheapest
from service.solvers.balancing.convex.search import ConvexSearch
from service.solvers.balancing.instance import Mask
from service.solvers.balancing.master import Choices, run_clarabel
from service.solvers.balancing.paths import NoSplits
from service.solvers.balancing.point import Point


def make_room(search: ConvexSearch, point: Point, active: Mask, allowed: Mask | None) -> Point:
    """A point that fits. Raises `NoSplits`, proven if some prices value the traffic above the capacity."""
    instance, paths = search.instance, search.paths
    while (flattest := _flatten(point, active, search.deadline)) is not None:
        point = flattest
        if (point.load / instance.capacity).max() < 0.999:
            break
        offers = cheapest(instance, paths, point.prices, instance.idle, allowed)
        if allowed is None:
            offers = settle(search, point.prices, offers)
        if lower_bound(point, offers.floor) == np.inf:
            raise NoSplits(proven=True)
        fresh = search.paying(point, active, offers.path)
        if not fresh.any():
            break
        active = paths.padded(active) | fresh
    if not point.fits:
        raise NoSplits
    return Point(instance, paths, point.rates)


def _flatten(start: Point, active: Mask, deadline: float) -> Point | None:
    import cvxpy as cp

    instance, choices = start.instance, Choices(start, active)
    duals, values = (choices.fixed_u == choices.fixed_u.max()).astype(float), np.zeros(0)
    if len(choices.columns):
        shares, peak = cp.Variable(len(choices.columns), nonneg=True), cp.Variable()
        others = np.setdiff1d(np.arange(instance.link_count), choices.links)
        under = (
            cp.hstack([choices.usage @ shares + choices.fixed_u[choices.links], choices.fixed_u[others]])
            <= peak
        )
        if not run_clarabel(cp.Problem(cp.Minimize(peak), [under, choices.totals @ shares == 1]), deadline):
            return None
        duals[np.concatenate([choices.links, others])] = under.dual_value
        values = np.asarray(shares.value)
    # Links that are not in the way all get one small price, so that detours around the others stay short.
    prices = np.maximum(duals, 1e-7) / instance.capacity
    return Point(instance, start.paths, choices.spread(values), None, prices)

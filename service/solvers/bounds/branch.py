"""Branch and bound on the path's link loads.

Over a box of loads each term lies under its secant, so one LP bounds the box. That LP has one variable for
each link, and the half-spaces found so far as rows. If its solution is worse than any matrix known, the set
is asked for a half-space that excludes it; otherwise the link whose secant is furthest off is split there.
Splitting at the optimum itself would leave it in both halves, so a box around it is narrowed instead, for as
long as that pays. Maximising a convex function is NP-hard: the number of boxes can be exponential
in the path's length.
"""

import heapq
from itertools import count

import numpy as np

from service.model.traffic import Floats
from service.solvers.bounds.boxes import Relaxation, shrink, tighten
from service.solvers.bounds.shadow import BoundSearch

_PAYS = 0.7
"""Narrowing goes on while it leaves at most this share of the secants' error."""
_FEW_LINKS = 3
"""With no more links than this in error, splitting each of them is quicker than narrowing."""


def branch_and_bound(search: BoundSearch) -> float:
    """A proven upper bound on the objective, or on the floor if that is higher."""
    upper = search.start()
    if upper <= search.goal:
        return max(upper, search.best)
    relaxation, order = Relaxation(search), count()
    nowhere = np.full(len(search.top), np.nan)
    boxes = [(-upper, next(order), np.zeros(len(search.top)), search.top, nowhere)]
    closed = 0.0
    while boxes and -boxes[0][0] > search.goal and not search.out_of_time():
        key, _, low, high, last = heapq.heappop(boxes)
        error = _largest_error(search, low, high)
        if (box := shrink(search, low, high)) is None:
            continue
        low, high = box
        noise = search.best * search.tolerance / 8
        if search.shadow.marginals and error > noise and _largest_error(search, low, high) < _PAYS * error:
            heapq.heappush(boxes, (key, next(order), low, high, last))
            continue
        upper, loads = relaxation.solve(low, high)
        upper = min(upper, -key)
        if upper <= search.goal:
            closed = max(closed, upper)
            continue
        errors = search.secant(low, high) * (loads - low) * (high - loads) / (search.room - loads)
        parts = []
        if not np.array_equal(loads, last) and search.cut_off(loads):
            parts = [box]
        elif errors.sum() <= noise:  # what is left of the gap is the solvers' own
            closed = max(closed, upper)
        else:
            if (errors > noise).sum() > _FEW_LINKS and search.value(loads) >= search.best - 8 * noise:
                narrow = tighten(search, low, high, np.flatnonzero(errors > noise).tolist())
                if _largest_error(search, *narrow) < _PAYS * _largest_error(search, low, high):
                    parts = [narrow]
            if not parts:
                link, below, above = errors.argmax(), high.copy(), low.copy()
                below[link] = above[link] = loads[link]
                parts = [(low, below), (above, high)]
        for low, high in parts:
            heapq.heappush(boxes, (-upper, next(order), low, high, loads))
    return max(closed, search.best, -boxes[0][0] if boxes else 0)


def _largest_error(search: BoundSearch, low: Floats, high: Floats) -> float:
    """How far the secants can lie above the objective in a box."""
    return float((((search.room - high) ** -0.5 - (search.room - low) ** -0.5) ** 2).sum())

"""Bounding a box of link loads, and narrowing it to the part that could beat the worst point found."""

from collections.abc import Iterable

import numpy as np

from service.model.errors import Refusal
from service.model.traffic import Floats
from service.solvers.bounds.certificate import Inequalities
from service.solvers.bounds.conic import tangent
from service.solvers.bounds.lp import Infeasible, LinearProgram
from service.solvers.bounds.shadow import BoundSearch
from service.solvers.bounds.system import power_of_two

Box = tuple[Floats, Floats]

_ROUNDING = 1e-14
_ANGLE_ROUNDING = 1e-7


def shrink(search: BoundSearch, low: Floats, high: Floats) -> Box | None:
    """Without an LP: drop what lies outside a half-space, and what loses even with all other loads high."""
    normals, offsets, room = search.shadow.normals, search.shadow.offsets, search.room
    slack = offsets + _ROUNDING * abs(offsets) - normals @ low
    if (slack < 0).any():
        return None
    high = np.minimum(high, low + (slack[:, None] / normals).min(axis=0, initial=np.inf))
    terms = 1 / (room - high)
    surplus = terms.sum() * (1 + _ROUNDING) - search.best
    if surplus < 0:
        return None
    needed = np.maximum(terms - surplus, 1 / (2 * room))
    low = np.clip(room * (1 - _ROUNDING) - 1 / needed, low, high)
    for centre, axes in search.shadow.marginals:
        slope, least = _to_beat(search, low, high)
        along, lengths = slope @ axes, np.linalg.norm(axes, axis=1)
        if tangent(centre, axes, slope) < least:
            return None
        if reach := np.linalg.norm(along):  # the secants beat the worst point only on a cap of the unit ball
            opening = np.arccos(np.clip((least - slope @ centre) / reach, -1, 1)) + _ANGLE_ROUNDING
            angles = np.arccos(np.clip(axes @ along / (reach * np.where(lengths > 0, lengths, 1)), -1, 1))
            high = np.minimum(high, centre + lengths * np.cos(np.maximum(angles - opening, 0)))
            low = np.maximum(low, centre + lengths * np.cos(np.minimum(angles + opening, np.pi)))
            if (low > high + _ROUNDING * room).any():
                return None
            low = np.minimum(low, high)
    return low, high


def tighten(search: BoundSearch, low: Floats, high: Floats, links: Iterable[int]) -> Box:
    """With two LPs for each of the links: its range where the secants beat the worst point."""
    slope, least = _to_beat(search, low, high)
    rows = Inequalities(np.vstack((search.shadow.normals, -slope)), np.append(search.shadow.offsets, -least))
    program, low, high = LinearProgram(low, high, primal=True), low.copy(), high.copy()
    for normal, offset in zip(rows.matrix, rows.limits, strict=True):
        program.add_row(normal, offset)
    try:
        for link in links:
            up = np.eye(len(low))[link]
            most, fewest = (rows.certify(way, program.maximize(way)[1], low, high) for way in (up, -up))
            high[link] = np.clip(most, low[link], high[link])
            low[link] = np.clip(-fewest, low[link], high[link])
    except (Infeasible, Refusal):
        pass  # nothing proves HiGHS right, so the box stays as narrowed so far
    return low, high


def _to_beat(search: BoundSearch, low: Floats, high: Floats) -> tuple[Floats, float]:
    """In this box, only loads with slope · y at least this much can be worse than the worst point."""
    slope = search.secant(low, high)
    least = search.best * (1 - _ROUNDING) - search.value(low) + slope @ low * (1 - _ROUNDING)
    scale = float(power_of_two(slope.max()))
    return slope / scale, float(least) / scale


class Relaxation:
    """The secants' maximum over a box and the shadow's half-spaces."""

    def __init__(self, search: BoundSearch) -> None:
        self._search = search
        self._program = LinearProgram(np.zeros(len(search.top)), search.top, primal=False)
        self._rows = Inequalities(search.shadow.normals[:0], search.shadow.offsets[:0])

    def solve(self, low: Floats, high: Floats) -> tuple[float, Floats]:
        search, shadow = self._search, self._search.shadow
        if (known := len(self._rows.limits)) < len(shadow.offsets):
            for normal, offset in zip(shadow.normals[known:], shadow.offsets[known:], strict=True):
                self._program.add_row(normal, offset)
            self._rows = Inequalities(shadow.normals, shadow.offsets)
        if (shadow.normals @ high <= shadow.offsets).all():
            return search.value(high), high
        slope = search.secant(low, high)
        scale = float(power_of_two(slope.max()))
        base = search.value(low) - float(slope @ low) * (1 - _ROUNDING)
        for centre, axes in shadow.marginals:
            if (upper := base + tangent(centre, axes, slope)) <= search.goal:
                return upper, high
        self._program.set_box(low, high)
        try:
            loads, multipliers = self._program.maximize(slope / scale)
        except (Infeasible, Refusal):  # a sliver of a box: its corner is a bound, and halving it is progress
            return search.value(high), (low + high) / 2
        return base + scale * self._rows.certify(slope / scale, multipliers, low, high), np.clip(
            loads, low, high
        )

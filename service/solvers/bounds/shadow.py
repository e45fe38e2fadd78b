"""What is known of a traffic set's projection on one path's link loads, and a search for its worst point."""

from collections.abc import Sequence
from time import perf_counter

import numpy as np

from service.model.traffic import Floats
from service.solvers import allowance
from service.solvers.bounds.conic import tangent
from service.solvers.bounds.region import Region
from service.solvers.bounds.system import power_of_two

_POLYTOPE_GAP = 1e-9
_CURVED_GAP = 5e-7
_ASCENT_STEPS = 30


class Shadow:
    """Points inside the projection and half-spaces around it. Both hold for every bandwidth."""

    def __init__(self, region: Region, shares: Floats, keys: Sequence[bytes]) -> None:
        self.region = region
        self.shares = shares
        """The path's links × pairs."""
        self.marginals = region.marginals(keys)
        self.normals: Floats = np.zeros((0, len(shares)))
        self.offsets: Floats = np.zeros(0)
        """normals · y ≤ offsets, with no negative coefficient."""
        self.witnesses: list[tuple[Floats, Floats]] = []
        """Loads and their matrix, for each point that was the worst when it was found."""
        self.corners: Floats | None = None
        """Points whose hull holds the whole projection, once that has been computed."""

    def add_cut(self, normal: Floats, offset: float) -> None:
        self.normals = np.concatenate((self.normals, normal[None]))
        self.offsets = np.append(self.offsets, offset)


class BoundSearch:
    """Maximise Σ 1 / (room − y) over a shadow, where 0 ≤ y ≤ top < room.

    Values up to `floor` are of no interest, for another failure already attains them.
    """

    def __init__(self, shadow: Shadow, room: Floats, top: Floats, floor: float, deadline: float) -> None:
        self.shadow, self.room, self.top = shadow, room, top
        self.tolerance = _CURVED_GAP if shadow.region.curved else _POLYTOPE_GAP
        self.best = floor
        self.witness: tuple[Floats, Floats] | None = None
        """None while nothing above the floor has been found."""
        self._deadline = deadline
        for witness in shadow.witnesses:
            self._offer(witness)

    @property
    def goal(self) -> float:
        """An upper bound that is this low ends the search."""
        return self.best * (1 + self.tolerance)

    def out_of_time(self) -> bool:
        allowance.check()
        return perf_counter() >= self._deadline

    def value(self, loads: Floats) -> float:
        """The objective, at loads held to `top`."""
        return float((1 / (self.room - np.minimum(loads, self.top))).sum())

    def secant(self, low: Floats, high: Floats) -> Floats:
        """The slope of each term's chord, which lies above the term between the two ends."""
        return 1 / ((self.room - low) * (self.room - high))

    def probe(self, direction: Floats) -> tuple[float, Floats]:
        """A proven ceiling on direction · y, and loads of the set that reach it."""
        ceiling, rates = self.shadow.region.support(direction @ self.shadow.shares)
        loads = self.shadow.shares @ rates
        if self._offer((loads, rates)):
            self.shadow.witnesses.append((loads, rates))
        return ceiling, loads

    def start(self) -> float:
        """A first upper bound and, unless that settles the matter, a matrix. It ignores the time budget."""
        upper, zero = self.value(self.top), np.zeros(len(self.top))
        if upper <= self.goal:
            return upper
        slope = self.secant(zero, self.top)
        if self.shadow.marginals:
            centre, axes = self.shadow.marginals[0]
            upper = min(upper, self.value(zero) + tangent(centre, axes, slope))
            loads = self.top
            for _ in range(_ASCENT_STEPS):
                loads = _touch(centre, axes, self._gradient(loads))
            if upper > self.goal and self.value(loads) > self.goal:
                self._cut(self._gradient(loads))
            return upper
        scale = float(power_of_two(slope.max()))
        return min(upper, self.value(zero) + scale * self._cut(slope / scale))

    def cut_off(self, loads: Floats) -> bool:
        """Add a half-space that excludes these loads, if they are worse than the worst point found.

        Its normal is the gradient there. By convexity, either the set stops short of the loads in that
        direction, or it holds a point that is at least as bad. Returns whether anything was gained.
        """
        enough = self.best * (1 + self.tolerance / 2)
        if self.value(loads) <= enough:
            return False
        normal, before = self._gradient(loads), self.best
        for centre, axes in self.shadow.marginals:  # an ellipsoid's own tangent needs no solver
            touched = _touch(centre, axes, normal)
            if (touched <= self.top).all() and self.value(touched) <= before * (1 + self.tolerance / 4):
                offset = tangent(centre, axes, normal)
                if offset < normal @ loads * (1 - _POLYTOPE_GAP):
                    self.shadow.add_cut(normal, offset)
                    return True
        return bool(self._cut(normal) < normal @ loads or self.best > before)

    def _cut(self, normal: Floats) -> float:
        offset, _ = self.probe(normal)
        self.shadow.add_cut(normal, offset)
        return offset

    def _gradient(self, loads: Floats) -> Floats:
        spare = self.room - np.minimum(loads, self.top)
        return np.asarray((spare.min() / spare) ** 2)

    def _offer(self, witness: tuple[Floats, Floats]) -> bool:
        value = self.value(witness[0])
        if value <= self.best:
            return False
        self.best, self.witness = value, witness
        return True


def _touch(centre: Floats, axes: Floats, normal: Floats) -> Floats:
    """Where the tangent with this normal meets the ellipsoid."""
    along = normal @ axes
    return np.asarray(centre + axes @ along / (np.linalg.norm(along) or 1))

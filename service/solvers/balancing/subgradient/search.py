"""The rounds of the dual method, and the rule that ends them."""

import math
from collections.abc import Callable
from time import monotonic

import numpy as np

from service.model.demand import Options
from service.model.plan import Round
from service.solvers.balancing.instance import Floats, IndexedProblem, Mask
from service.solvers.balancing.paths import NoSplits, ProposedSplits
from service.solvers.balancing.subgradient.history import History
from service.solvers.balancing.subgradient.inner import Spread
from service.solvers.balancing.subgradient.selection import Selection
from service.solvers.balancing.subgradient.steps import Marks, Steps

DEFAULT_ROUNDS = 5_000
_REVIEW_EVERY = 5
_PATIENCE = 200
"""Rounds without a better sound split, after which the choice of paths is left as it is."""
_POLISH = 30
"""Rounds that may follow the first one within the target gap, while the multipliers settle."""


class DualSearch:
    """First with the bounds that hold whatever the splits, which gives the lower bound; then with all."""

    def __init__(self, instance: IndexedProblem, options: Options, progress: Callable[[float], None]) -> None:
        self._instance, self._options, self._progress = instance, options, progress
        self._started = monotonic()
        self.spread = Spread(instance)
        self._steps = Steps(self.spread, None if options.step is None else options.step * 1e3)
        self._history = History()
        self._gap = min(max(options.target_gap, 1e-9), 0.5)
        self._most_rounds = options.max_rounds or DEFAULT_ROUNDS
        self._best: tuple[Floats, Floats] | None = None
        self._gained = math.inf
        self._told, self._past_proof, self._until_sound = 0.0, False, False
        self.rounds, self.lower, self.upper, self.excess = 0, 0.0, math.inf, 0.0
        self.disproved = False
        """Whether it has proved that no splits are sound."""

    @property
    def timed_out(self) -> bool:
        return monotonic() - self._started >= self._options.time_limit

    @property
    def stopped_short(self) -> bool:
        return self.rounds >= self._most_rounds or self.timed_out

    def run(self, *, past_proof: bool = False, until_sound: bool = False) -> None:
        """With `past_proof`, go on where the bounds cannot hold, toward the splits that miss them least."""
        self._past_proof, self._until_sound = past_proof, until_sound
        self._converge(None)
        optional = np.isfinite(self._instance.bounds) & ~self._instance.always_bound
        if (optional & ~self.spread.forced).any() and not self._over() and not self._within(self.lower, 2):
            self._converge(Selection(self.spread))

    def proposal(self) -> ProposedSplits:
        """The best sound splits of any round. Raises `NoSplits` if there were none."""
        if self._best is None:
            raise NoSplits(self.disproved)
        paths, (rates, multipliers) = self.spread.paths, self._best
        history = self._history.rounds(self._instance, paths)
        return ProposedSplits(
            paths, paths.padded(rates), paths.padded(multipliers), self.lower, history, self.timed_out
        )

    @property
    def _stale(self) -> bool:
        return self.rounds > self._gained + _PATIENCE

    def _over(self) -> bool:
        if self._until_sound and self._best:
            return True
        return self.stopped_short or (self.disproved and not self._past_proof)

    def _within(self, lower: float, parts: float) -> bool:
        return lower >= self.upper * (1 - self._gap / parts)

    def _converge(self, selection: Selection | None) -> None:
        spread, marks = self.spread, Marks(self.spread, self._gap)
        enough, settled_rounds, first = 0.0, 0, self.rounds + 1
        while True:
            held, overpaid = self._solve_inner(enough, relaxed=selection is None)
            if self._over() or (selection and (self._within(self.lower, 20) or self._stale)):
                return
            # A multiplier at its ceiling has given its bound up.
            excess, target = marks.excess(held), self._gap * spread.objective
            pursued = held & ((spread.multipliers < self._steps.ceiling()) | (excess < 0))
            slackness = float(spread.multipliers[pursued] @ np.abs(excess[pursued]))
            on_time = not (spread.delays > spread.bounds)[pursued].any()
            settled = not self._refine_curves(overpaid, target) and on_time and marks.affordable
            settled &= overpaid + slackness <= target / 4
            settled_rounds += settled or self._within(self.lower, 2)
            done = (settled and overpaid + slackness <= target / 100) or settled_rounds > _POLISH
            if selection and (done or (self.rounds - first) % _REVIEW_EVERY == 0):
                if selection.review(target / 10) or self.rounds == first:
                    done, settled_rounds = False, min(settled_rounds, _POLISH - 3)
                self._steps.forget()
                held = spread.paths.padded(held) & spread.usable
            if done:
                self.disproved = self.disproved or (not selection and spread.proves_infeasible())
                return
            marks.adapt(on_time)
            self._steps.take(held, marks.excess(held), overpaid)
            enough = 1e-3 * min(max(slackness, 1e-4 * target), target)

    def _solve_inner(self, enough: float, relaxed: bool) -> tuple[Mask, float]:
        """Returns the paths that are bound, and how far the Lagrangian may still be from its minimum."""
        spread = self.spread
        spread.settle(enough)
        overpaid = spread.overpaid(
            spread.generate() if relaxed else spread.least(spread.prices, spread.usable)
        )
        held = spread.usable & spread.forced[spread.paths.owner]
        if relaxed:
            self.lower = max(
                self.lower, spread.objective + spread.penalty() - overpaid - spread.barrier_cost()
            )
            if not self.disproved and self.rounds % _REVIEW_EVERY == 0:
                self.disproved = spread.proves_infeasible()
        else:
            held |= np.isfinite(spread.bounds) & ((spread.rates > 0) | (spread.multipliers > 0))
        self._record(spread.curves.covers(spread.load))
        return held, overpaid

    def _refine_curves(self, overpaid: float, target: float) -> bool:
        """Bring the curves closer to the true ones, where the difference is what now stands in the way."""
        spread = self.spread
        if not spread.curves.covers(spread.load):
            return overpaid > 0.1 * spread.objective > 0 or spread.curves.sharpen()
        if (cost := spread.barrier_cost()) > target / 4:
            return overpaid > cost or spread.curves.lower_barriers()
        return False

    def _record(self, fits: bool) -> None:
        spread = self.spread
        self.rounds += 1
        self.excess = float((spread.slowest() - self._instance.bounds * (1 + 1e-12)).max(initial=0))
        sound = fits and not self.excess
        if sound and (self._best is None or spread.objective <= self.upper * (1 + self._gap / 20)):
            self._best = spread.rates.copy(), spread.multipliers.copy()
            if spread.objective < self.upper * (1 - self._gap):
                self._gained = self.rounds
            self.upper = min(self.upper, spread.objective)
        self._history.note(Round(self.rounds, spread.objective, self.lower, self.excess), spread.multipliers)
        gap = max(1 - self.lower / self.upper, self._gap) if self.upper else self._gap
        spent = (monotonic() - self._started) / max(self._options.time_limit, 1e-9)
        done = min(1, max(self.rounds / self._most_rounds, spent, 0.9 * math.log(gap) / math.log(self._gap)))
        if 0.9 * done >= self._told + 0.005 or self.rounds == 1:
            self._told = 0.9 * done
            self._progress(self._told)

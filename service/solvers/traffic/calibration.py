"""The margin for a wanted rate of exceedance, from the training trace alone.

Each day is held out in turn, and judged by the bounds learned from the others: traffic is too correlated in
time for samples held out at random to say anything. That gives every pair an out-of-sample rate over the
whole trace. Two safety rules stand for the week not yet seen. The rate must be met twice over, since it rests
on a handful of samples; and the limits that do so grow by a further quarter, for drift.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from service.model.errors import InvalidRequest, Refusal
from service.model.network import Topology
from service.model.traffic import Floats, Pair, Routing, Trace, TrafficSet
from service.model.traffic_spec import DAY, DEFAULT_EXCEEDANCE, PredictionSpec, Spec, trace_of
from service.solvers.traffic.gaps import complete, usual_step
from service.solvers.traffic.results import Calibration, TunnelsToTest
from service.solvers.traffic.sets import build_set, widen, with_margin
from service.solvers.traffic.tunnels import TOLERANCE, Tunnels

_SHARE_OF_RATE = 0.5
_GROWTH = 1.25
_MOST_PERCENT = 10_000
"""Margins are searched in whole percent."""
_MOST_BLOCKS = 7


def calibrate(
    specs: Sequence[Spec],
    topology: Topology,
    routing: Routing,
    traces: Mapping[str, Trace],
    exceedance: float = DEFAULT_EXCEEDANCE,
    probe: TunnelsToTest | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """One margin for all the learned constraints, in place of those that they have.

    Raises `InvalidRequest`, or the `Refusal` `cannot_calibrate` if no margin covers the trace.
    """
    if not 0 <= exceedance < 1:
        raise InvalidRequest("exceedance", "it must be a share from 0 to under 1, such as 0.001 for 0.1%")
    specs = with_margin(specs, 0.0)
    whole = build_set(specs, topology, routing, traces)
    name, field = _training_trace(specs)
    trace, tunnels = traces[name], Tunnels(topology, routing, probe or TunnelsToTest())
    times, rates, _ = complete(trace, tunnels.routing, field)
    link_delays, blocks = tunnels.link_delays(rates), _blocks(times, field)
    # A held-out block covers all hours, and not only those after the training's end.
    timeless = [replace(spec, horizon=None) if isinstance(spec, PredictionSpec) else spec for spec in specs]
    folds = []
    for held in blocks:
        kept = np.isin(trace.times, times[~held])
        rest = Trace(trace.times[kept], trace.pairs, trace.rates[kept])
        try:
            folds.append((build_set(timeless, topology, routing, {name: rest}), link_delays[:, held]))
        except InvalidRequest as error:
            raise InvalidRequest(field, f"too short to calibrate on; with a part held out, {error}") from None
    tables = itertools.count(1)

    def failing(percent: int, pairs: list[Pair]) -> list[Pair]:
        exceeded = np.zeros(len(pairs), dtype=int)
        for learned, delays in folds:
            bounds = tunnels.bounds(_widened(learned, specs, percent), pairs)
            for at, (pair, (bound, _)) in enumerate(zip(pairs, bounds, strict=True)):
                exceeded[at] += (tunnels.delays(pair, delays) > bound * TOLERANCE).sum()
            if progress:
                progress(1 - 0.5 ** (next(tables) / len(folds) / 2))  # later steps have fewer pairs
        return list(itertools.compress(pairs, exceeded > _SHARE_OF_RATE * exceedance * len(times)))

    needed, binding = _least_percent(failing, list(tunnels.paths))
    percent = math.ceil((100 + needed) * _GROWTH) - 100
    bounds = tunnels.bounds(_widened(whole, specs, percent), list(tunnels.paths))
    full = [link for _, link in bounds if link is not None]
    warnings = _warnings(full, len(times), exceedance, timeless != specs)
    return Calibration(percent / 100, exceedance, needed / 100, len(blocks), binding, len(full), warnings)


def _training_trace(specs: Sequence[Spec]) -> tuple[str, str]:
    """Its name, and a field that names it."""
    fields = {name: f"constraints[{at}].trace" for at, spec in enumerate(specs) if (name := trace_of(spec))}
    if not fields:
        raise InvalidRequest("constraints", "none is learned from a trace, so there is nothing to calibrate")
    if len(fields) > 1:
        names = " and ".join(map(repr, fields))
        raise InvalidRequest("constraints", f"calibration takes one training trace, but they name {names}")
    return fields.popitem()


def _blocks(times: Floats, field: str) -> list[NDArray[np.bool_]]:
    """The days. A trace of more than a week is cut into seven equal blocks."""
    span = times[-1] - times[0] + usual_step(times)
    if span < 2 * DAY * 0.99:
        raise InvalidRequest(field, f"calibration takes two days, and the trace covers {span / 3600:.3g} h")
    labels = (times - times[0]) * min(round(span / DAY), _MOST_BLOCKS) // span
    return [labels == label for label in np.unique(labels)]


def _widened(traffic: TrafficSet, specs: Sequence[Spec], percent: int) -> TrafficSet:
    parts = zip(traffic.parts, specs, strict=True)
    return TrafficSet(tuple(widen(part, percent / 100) if trace_of(spec) else part for part, spec in parts))


def _least_percent(
    failing: Callable[[int, list[Pair]], list[Pair]], pairs: list[Pair]
) -> tuple[int, Pair | None]:
    """The least margin at which no pair fails, and the last pair to do so.

    Bounds grow with the margin, so each step solves only for the pairs that failed at a smaller one.
    """
    if not (short := failing(0, pairs)):
        return 0, None
    low, high = 0, None
    while high is None or high - low > 1:
        if low >= _MOST_PERCENT:
            raise Refusal(
                "cannot_calibrate",
                f"no margin up to {_MOST_PERCENT // 100} covers the trace's delays from {short[0][0]!r} to"
                f" {short[0][1]!r}: a constraint in numbers excludes some of its traffic, or that traffic"
                " appears in one block only; loosen the constraint, or use a longer trace",
            )
        trial = min(2 * low + 16, _MOST_PERCENT) if high is None else (low + high) // 2
        if still := failing(trial, short):
            low, short = trial, still
        else:
            high = trial
    return high, short[0]


def _warnings(full: Sequence[str], samples: int, exceedance: float, has_horizon: bool) -> tuple[str, ...]:
    warnings = []
    if full:
        warnings.append(
            f"at this margin the set can fill {', '.join(sorted(set(full)))}, which leaves {len(full)} pairs"
            " without a bound; intersect it with a tighter kind of set, or accept a higher exceedance"
        )
    if exceedance * samples < 1:
        warnings.append(f"{samples} samples are too few to show a rate as low as {exceedance:g}")
    if has_horizon:
        warnings.append("the margin was calibrated for the whole season, without horizon_s")
    return tuple(warnings)

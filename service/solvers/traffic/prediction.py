"""The `prediction` set: an interval for each pair.

The forecast is a harmonic regression (a level and the season's first few sines and cosines), fitted by least
squares, with its prediction intervals. It needs no regular sampling, and unlike a seasonal ARIMA or
exponential smoothing, its cost does not grow with the number of samples in a season.
"""

from collections.abc import Sequence

import numpy as np

from service.model.traffic import Floats, Ranges
from service.model.traffic_spec import Interval, PredictionSpec
from service.solvers.traffic.context import Context
from service.solvers.traffic.gaps import Samples, usual_step

_HARMONICS = 4
_PHASES = 288
"""The number of times at which a season is forecast."""
_FEWEST_SAMPLES = 4


def prediction(spec: PredictionSpec, context: Context) -> Ranges:
    samples = context.samples(spec.trace, intervals=spec.intervals)
    if samples is None:
        return _given(spec.intervals or (), context)
    if not 0 < spec.confidence < 1:
        raise context.refuse("confidence", "it must lie between 0 and 1, as 0.999 does")
    for member, seconds in (("period_s", spec.period), ("horizon_s", spec.horizon)):
        if seconds is not None and not 0 < seconds < np.inf:
            raise context.refuse(member, "it must be a positive number of seconds")
    times = samples.times
    span = times[-1] - times[0] + usual_step(times)
    if span < spec.period * 0.99 or len(times) < _FEWEST_SAMPLES:
        raise context.refuse(
            "trace",
            f"a seasonal forecast takes a whole season ({spec.period:g} s) and {_FEWEST_SAMPLES} samples, but"
            f" the trace has {len(times)} over {span:g} s; use a longer trace, or a shorter period_s",
        )
    return Ranges(context.name, context.routing.pairs, *_forecast(samples, spec))


def _forecast(samples: Samples, spec: PredictionSpec) -> tuple[Floats, Floats]:
    """Each pair's lowest lower end and highest upper end over the horizon."""
    from scipy.special import stdtrit

    times = samples.times - samples.times[-1]
    in_a_season = min(len(times), spec.period / usual_step(times))
    frequencies = 2 * np.pi / spec.period * np.arange(1, min(_HARMONICS, int(in_a_season / 4)) + 1)

    def terms(at: Floats) -> Floats:
        angles = np.outer(at, frequencies)
        return np.column_stack([np.ones(len(at)), np.cos(angles), np.sin(angles)])

    past = terms(times)
    future = terms(np.linspace(0, min(spec.horizon or spec.period, spec.period), _PHASES + 1))
    lower, upper = samples.rates.min(axis=0), samples.rates.max(axis=0)
    inverse = np.linalg.pinv(past)
    freedom = len(past) - np.linalg.matrix_rank(past)
    # Half an interval's width, in standard deviations of the residuals: a new sample's error and the fit's.
    widths = stdtrit(freedom, (1 + spec.confidence) / 2) * np.sqrt(1 + ((future @ inverse) ** 2).sum(axis=1))
    for pair in np.flatnonzero(lower < upper):
        rates = samples.rates[:, pair]
        fit = inverse @ rates
        half = widths * np.linalg.norm(rates - past @ fit) / np.sqrt(freedom)
        lower[pair], upper[pair] = (future @ fit - half).min(), (future @ fit + half).max()
    return np.maximum(lower, 0), np.maximum(upper, 0)


def _given(intervals: Sequence[Interval], context: Context) -> Ranges:
    first: dict[int, int] = {}
    for index, (source, destination, low, high) in enumerate(intervals):
        member = f"intervals[{index}]"
        if (earlier := first.setdefault(context.column(member, source, destination), index)) != index:
            raise context.refuse(member, f"{source}->{destination} is also in intervals[{earlier}]")
        context.check_number(f"{member}.low_bps", low)
        context.check_number(f"{member}.high_bps", high)
        if low > high:
            raise context.refuse(f"{member}.low_bps", f"it is above high_bps, which is {high:g}")
    return Ranges(
        context.name,
        tuple((interval.source, interval.destination) for interval in intervals),
        np.array([interval.low for interval in intervals], dtype=float),
        np.array([interval.high for interval in intervals], dtype=float),
    )

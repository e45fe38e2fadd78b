"""A backtest in two panels: one pair's delay against its bound, and how often each pair's was exceeded."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.common.failures import fail
from service.cli.common.output import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from api_schemas.bounds import Backtest, DelaySeries

_MICROSECONDS_IN_A_MS = 1000


def draw(found: Backtest, file: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    assert found.series is not None
    with rc_context({"text.parse_math": False, "date.converter": "concise"}):
        figure = Figure(figsize=(9, 6), layout="constrained")
        figure.suptitle(f"Model {found.traffic_model} against trace {found.trace}")
        upper, lower = figure.subplots(2, height_ratios=(2, 1))
        _draw_series(upper, found.series)
        _draw_pairs(lower, found)
        try:
            figure.savefig(file, dpi=100)
        except OSError as error:
            fail(f"cannot write {file}: {error.strerror}")


def _draw_series(axes: Axes, series: DelaySeries) -> None:
    import numpy as np

    pair = series.pair
    times: Any = np.array(series.times)
    delays = _MICROSECONDS_IN_A_MS * np.array(series.queueing_ms, dtype=float)
    axes.plot(times, delays, linewidth=0.8, label="From the trace")
    if pair.queueing_ms is None:
        verdict = f"no bound, as the model can fill {pair.unbounded_link}"
    else:
        verdict = f"bound exceeded in {percent(pair.exceedance)} of the samples"
        bound = _MICROSECONDS_IN_A_MS * pair.queueing_ms
        axes.axhline(bound, color="black", linestyle="--", linewidth=1, label="Bound")
        if pair.exceeded_samples and (above := delays > bound).any():
            axes.plot(times[above], delays[above], ".", color="C3", markersize=4, label="Above the bound")
    if (full := np.isnan(delays)).any():
        axes.vlines(
            times[full], 0, 1, transform=axes.get_xaxis_transform(), color="C1", label="A link is full"
        )
    axes.set(xlabel="Time (UTC)", ylabel="Mean queueing delay (µs)")
    axes.set_title(f"{pair.source} to {pair.destination}: {verdict}", loc="left", fontsize="medium")
    axes.margins(x=0.01, y=0.2)
    axes.legend(loc="upper left", ncols=4, frameon=False)
    axes.grid(alpha=0.3)


def _draw_pairs(axes: Axes, found: Backtest) -> None:
    shares = [100 * pair.exceedance for pair in found.pairs if pair.queueing_ms is not None]
    exceeded = sum(share > 0 for share in shares)
    axes.stairs(shares or [0], fill=True, color="C3")
    axes.set(xlabel="Pairs, the most often exceeded first", ylabel="Samples above (%)")
    axes.set(xlim=(0, len(shares) or 1), ylim=(0, 1.1 * max(shares, default=0) or 1))
    axes.set_title(
        f"Exceeded on {exceeded} of {len(shares)} pairs with a bound", loc="left", fontsize="medium"
    )
    axes.grid(alpha=0.3)

"""The simulator's results against the load: a panel for each network and metric."""

import math
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from service.cli.common.failures import fail
from service.cli.simulate.report import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {
    "blocking": ("Blocked (%)", 100),
    "unequal": ("Unequal allocations (%)", 100),
    "overprovisioning": ("Reserved rate / flow's rate", 1),
    "solve_ms": ("Solve time (ms)", 1),
}
_MARKERS = "os^vDPX"
_DASHES = ("-", "--", ":", "-.")
_LINEAR_UNDER_PERCENT = 0.1


def draw(rows: list[Row], metrics: list[str], file: Path) -> None:
    from matplotlib.figure import Figure

    networks = list(dict.fromkeys(row.network for row in rows))
    panels = list(product(networks, metrics))
    wrapped = len(networks) == 1 or len(metrics) == 1
    across = math.ceil(math.sqrt(len(panels))) if wrapped else len(metrics)
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(max(6, 3.2 * across), 2.6 * down + 0.8), layout="constrained")
    lines = _lines(rows)
    for number, (network, metric) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, number)
        for index, (label, line) in enumerate(lines.items()):
            _draw_line(axes, [row for row in line if row.network == network], metric, label, index)
        _label(axes, network, metric)
    legend = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = max(1, int(figure.get_figwidth() / (0.7 + 0.08 * max(map(len, lines)))))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=columns, frameon=False)
    try:
        figure.savefig(file, dpi=100)
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}")


def _lines(rows: list[Row]) -> dict[str, list[Row]]:
    several_slacks = len({row.slack for row in rows}) > 1
    lines: dict[str, list[Row]] = {}
    for row in rows:
        label = f"{row.method}, {row.scheduler}" + ("" if row.guaranteed else " (no guarantee)")
        lines.setdefault(label + (f", slack {row.slack_name}" if several_slacks else ""), []).append(row)
    return lines


def _draw_line(axes: "Axes", rows: list[Row], metric: str, label: str, index: int) -> None:
    scale = _AXES[metric][1]
    measured = [(row.load_erlangs, *row.measured(metric)) for row in rows]
    points = sorted(
        (load, mean * scale, (ci or 0) * scale) for load, mean, ci in measured if mean is not None
    )
    if points:
        loads, means, margins = zip(*points, strict=True)
        axes.errorbar(
            loads,
            means,
            margins,
            label=label,
            color=f"C{index}",
            marker=_MARKERS[index % len(_MARKERS)],
            linestyle=_DASHES[index % len(_DASHES)],
            fillstyle="none",
            linewidth=1.2,
            capsize=2,
        )


def _label(axes: "Axes", network: str, metric: str) -> None:
    axes.set_title(network, parse_math=False)
    axes.set(xlabel="Load (erlangs)", ylabel=_AXES[metric][0], xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    if metric == "blocking":  # logarithmic, but with a place for zero
        axes.set_yscale("symlog", linthresh=_LINEAR_UNDER_PERCENT, linscale=0.5)
        axes.set_ylim(0, 120)
        axes.yaxis.set_major_formatter("{x:g}")
    else:
        axes.set_ylim(bottom=0)

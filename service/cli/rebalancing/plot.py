"""How a search converged: its objective, lower bound and gap, some multipliers, and the bounds' excess."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from service.cli.common.failures import ExitCode, fail

if TYPE_CHECKING:
    from api_schemas.rebalances import Plan

_MOST_MARKERS = 60
_LEAST_GAP = 1e-9
"""A logarithmic axis has no place for 0."""


def draw(plan: Plan, file: Path) -> None:
    import numpy as np
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    if not plan.history:
        fail(f"plan {plan.id} has no history to draw; --algorithm subgradient keeps one", ExitCode.BAD_INPUT)
    rounds, objective, lower_bound, excess = np.array(
        [(each.round, each.objective, each.lower_bound, each.excess_ms) for each in plan.history], dtype=float
    ).T
    marker = "." if len(rounds) <= _MOST_MARKERS else ""
    figure = Figure(figsize=(8, 9), layout="constrained")
    figure.suptitle(f"Convergence of {plan.algorithm}: {plan.objective:.6g} ms, with a gap of {plan.gap:.2g}")
    values, gaps, prices, excesses = figure.subplots(4, sharex=True, height_ratios=(3, 2, 2, 2))

    values.plot(rounds, objective, marker=marker, label="Objective")
    values.plot(rounds, lower_bound, marker=marker, label="Lower bound")
    values.axhline(plan.objective, color="black", linestyle="--", linewidth=1, label="The checked plan")
    values.set_ylabel("Objective (ms)")
    values.ticklabel_format(axis="y", useOffset=False)
    values.legend(frameon=False)

    gap = np.maximum(1 - lower_bound / (plan.objective or 1), _LEAST_GAP)
    gaps.plot(rounds, gap, marker=marker, color="C1")
    gaps.set(ylabel="Lower bound's gap\nto the plan", yscale="log")

    for at, path in enumerate(plan.history[-1].multipliers):
        label = f"{path.demand}: {' '.join(path.links)}"[:50].replace("$", r"\$")
        prices.plot(rounds, [each.multipliers[at].multiplier for each in plan.history], label=label)
        prices.legend(frameon=False, fontsize="small")
    prices.set_ylabel("Multipliers")

    excesses.plot(rounds, excess, marker=marker, color="C3")
    excesses.set(xlabel="Round", ylabel="Worst path over\nits bound (ms)")
    excesses.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in (values, gaps, prices, excesses):
        axes.grid(alpha=0.3)
    try:
        figure.savefig(file, dpi=100)
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}")

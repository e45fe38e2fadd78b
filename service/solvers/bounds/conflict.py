"""Why a traffic set is empty."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from service.model.errors import Refusal
from service.model.traffic import Ellipsoid, Floats, Pair, Part, Ranges, Rows, TrafficSet, align
from service.solvers.bounds.lp import Infeasible, LinearProgram
from service.solvers.bounds.region import Region
from service.solvers.bounds.system import normalized

_MOST_SHOWN = 8


def region_of(traffic: TrafficSet, pairs: Sequence[Pair]) -> Region:
    """Raises the `Refusal` `empty_traffic_set`, with constraints that conflict and of which none is spare."""
    try:
        return Region(traffic.parts, pairs)
    except Infeasible:
        parts = list(traffic.parts)
    for part in traffic.parts:
        others = [other for other in parts if other is not part]
        try:
            Region(others, pairs)
        except Infeasible:
            parts = others
    names = list(dict.fromkeys(part.name for part in parts))
    limits = [] if any(isinstance(part, Ellipsoid) for part in parts) else _conflicting_limits(parts, pairs)
    detail = f"no traffic matrix, with rates of zero or more, meets {' together with '.join(names)}"
    if limits:
        detail += f". In conflict: {'; '.join(limits[:_MOST_SHOWN])}"
        detail += f"; and {len(limits) - _MOST_SHOWN} more" if len(limits) > _MOST_SHOWN else ""
    raise Refusal("empty_traffic_set", f"{detail}. Loosen or drop one", constraints=names, conflict=limits)


def _half_spaces(part: Part) -> Iterator[tuple[Any, Floats, list[str]]]:
    if isinstance(part, Rows):
        rows = zip(part.labels, part.limits, strict=True)
        yield part.matrix, part.limits, [f"{label} at most {limit:.0f} bit/s" for label, limit in rows]
    elif isinstance(part, Ranges):
        for sign, word, ends in ((1, "most", part.upper), (-1, "least", part.lower)):
            labels = [
                f"{a}->{b} at {word} {end:.0f} bit/s" for (a, b), end in zip(part.pairs, ends, strict=True)
            ]
            yield sign * eye_array(len(ends), format="csr"), sign * ends, labels


def _conflicting_limits(parts: Sequence[Part], pairs: Sequence[Pair]) -> list[str]:
    """By Farkas' lemma, some λ ≥ 0 has Aᵀλ ≥ 0 and λ·b < 0. A vertex of those uses few rows."""
    blocks = [(part, *block) for part in parts for block in _half_spaces(part)]
    labels = [f"{part.name}: {label}" for part, _, _, texts in blocks for label in texts]
    matrix, limits = normalized(
        vstack([align(rows, part.pairs, pairs) for part, rows, _, _ in blocks]),
        np.concatenate([ends for _, _, ends, _ in blocks]),
    )
    finite = np.flatnonzero(np.isfinite(limits))
    program = LinearProgram(np.zeros(len(finite)), np.full(len(finite), np.inf), primal=True)
    program.add_rows(csr_array(-matrix[finite].T), np.zeros(len(pairs)))
    program.add_row(np.ones(len(finite)), 1)
    multipliers, _ = program.maximize(-limits[finite] / (-limits.min() if limits.min() < 0 else 1))
    return [labels[row] for row in finite[multipliers > 1e-12]]

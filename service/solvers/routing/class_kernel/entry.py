"""The search's one entry point from Python, compiled once and cached on disk."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from service.model.classes import LOOKBACK
from service.model.delay import TOLERANCE
from service.solvers.routing import kernel
from service.solvers.routing.class_kernel.layout import Space
from service.solvers.routing.class_kernel.search import solve
from service.solvers.routing.kernel.entry import machine_code, source_digest
from service.solvers.routing.kernel.layout import Array


@functools.cache
def compile_for(signature: tuple[Any, ...]) -> Callable[..., int]:
    digest = source_digest(
        Path(__file__).parent, TOLERANCE, LOOKBACK, source_digest(Path(kernel.__path__[0]))
    )

    def entry(
        arrays: tuple[Array, ...], arcs: Array, links: Array, load: Array, stretches: Array, cells: Array
    ) -> int:
        solve(Space(*arrays, arcs, links, load, stretches, cells))  # type: ignore[call-arg]
        return digest

    return machine_code(entry, signature)

"""The kernel's one entry point from Python, compiled once and cached on disk."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from service.model.delay import TOLERANCE
from service.solvers.routing.kernel.layout import Array, Space
from service.solvers.routing.kernel.solve import solve


def source_digest(package: Path, *constants: float) -> int:
    """numba notices changes to an entry's own file only, but also keys its cache by a closure's values."""
    source = b"".join(file.read_bytes() for file in sorted(package.glob("*.py")))
    return int.from_bytes(hashlib.sha256(source + repr(constants).encode()).digest()[:7])


def machine_code(entry: Callable[..., int], signature: tuple[Any, ...]) -> Callable[..., int]:
    """It skips numba's dispatch, so it must get exactly these types."""
    # The caller keeps the arrays alive, so they need no reference counts, which take an allocation each.
    try:
        dispatcher = numba.njit(nogil=True, _nrt=False, cache=True)(entry)
    except RuntimeError:  # nowhere to write a cache
        dispatcher = numba.njit(nogil=True, _nrt=False)(entry)
    function: Callable[..., int] = dispatcher.compile(signature)
    return function


@functools.cache
def compile_for(signature: tuple[Any, ...]) -> Callable[..., int]:
    digest = source_digest(Path(__file__).parent, TOLERANCE)

    def entry(
        arrays: tuple[Array, ...], load: Array, members: Array, flows: Array, shares: Array, present: Array
    ) -> int:
        solve(Space(*arrays, load, members, flows, shares, present))  # type: ignore[call-arg]
        return digest

    return machine_code(entry, signature)

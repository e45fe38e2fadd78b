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

Entry = Callable[[tuple[Array, ...], Array, Array, Array, Array, Array], int]


def _source_digest() -> int:
    source = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    return int.from_bytes(hashlib.sha256(source + repr(TOLERANCE).encode()).digest()[:7])


@functools.cache
def compile_for(signature: tuple[Any, ...]) -> Entry:
    """The machine code itself. It skips numba's dispatch, so it must get exactly these types."""
    # numba notices a change to this file only, but also keys its cache by the values in a closure.
    digest = _source_digest()

    def entry(
        arrays: tuple[Array, ...], load: Array, members: Array, flows: Array, shares: Array, present: Array
    ) -> int:
        solve(Space(*arrays, load, members, flows, shares, present))  # type: ignore[call-arg]
        return digest

    # The caller keeps the arrays alive, so they need no reference counts, which take an allocation each.
    try:
        dispatcher = numba.njit(nogil=True, _nrt=False, cache=True)(entry)
    except RuntimeError:  # nowhere to write a cache
        dispatcher = numba.njit(nogil=True, _nrt=False)(entry)
    function: Entry = dispatcher.compile(signature)
    return function

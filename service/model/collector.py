"""Keep Python's garbage collector from walking large networks, which stops every thread and finds nothing.

Their objects form no cycles, so a frozen network is still freed when the last reference to it goes.
"""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 200_000
_MANY_BLOCKS = 1_000_000


@contextmanager
def collector_paused(*, lasting: bool = False) -> Iterator[None]:
    """While objects pile up. If they are `lasting` and many, later collections skip them too."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
        if lasting and gc.get_count()[0] > _MANY_OBJECTS:
            gc.freeze()
    finally:
        if was_running:
            gc.enable()


class Freezer:
    """Call it now and then. Once the process has grown by a quarter and come to rest, it freezes all.

    It thaws and collects first. So garbage that was frozen by chance counts as growth, and goes in the end.
    """

    def __init__(self) -> None:
        self._last_seen = self._least = sys.getallocatedblocks()

    def __call__(self, _: object = None) -> None:
        before, self._last_seen = self._last_seen, sys.getallocatedblocks()
        self._least = min(self._least, self._last_seen)
        at_rest = abs(self._last_seen - before) < _MANY_BLOCKS
        if at_rest and self._last_seen - self._least > max(self._least // 4, _MANY_BLOCKS):
            gc.unfreeze()
            gc.collect()
            gc.freeze()
            self._least = sys.getallocatedblocks()

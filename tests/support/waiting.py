"""Waiting for what another thread or process does."""

import time


def eventually(condition, seconds=60):
    """The first true value of `condition()`."""
    give_up = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < give_up, "it did not happen"
        time.sleep(0.02)
    return found

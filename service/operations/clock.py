"""The time by which leases end and queues retire. Tests put a clock of their own in its place."""

import time


def now() -> float:
    """Seconds since 1970."""
    return time.time()

"""How many cores there are to use."""

import os


def available_cores() -> int:
    """Return the number of cores that this process may use. On a cluster node that may not be all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""How much of a user's file is read. Within these limits, time and memory grow linearly."""

import contextlib
import os

MAX_TEXT_BYTES = 2**30
MAX_LINE = 2**20
# Real logs and tables pack to a fifth, and at best to a fiftieth.
MAX_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 2**25
# Bytes of memory needed for each byte of a text and for each run, with room to spare for the analysis.
MEMORY_PER_BYTE = 16
MEMORY_PER_RUN = 4096


def memory_bytes() -> int:
    """Return the size of the machine's memory, or the limit that `ulimit -v` sets if that is lower."""
    try:
        import resource
    except ImportError:  # on Windows
        return MEMORY_PER_BYTE * MAX_TEXT_BYTES
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with contextlib.suppress(OSError, ValueError):
        caps.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min((cap for cap in caps if cap > 0), default=MEMORY_PER_BYTE * MAX_TEXT_BYTES)


def max_text_bytes() -> int:
    """Return the size of the largest text that is read."""
    return min(MAX_TEXT_BYTES, memory_bytes() // MEMORY_PER_BYTE)


def max_runs() -> int:
    """Return the most runs that are read from one source."""
    return memory_bytes() // MEMORY_PER_RUN


def max_unpacked_bytes(packed_bytes: int) -> int:
    """Return the most that a packed file of this size may unpack to."""
    return max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed_bytes)


def too_many_runs(shown: str) -> str:
    """Return the message for a source that has more runs than the memory can hold."""
    return f"{shown}: over the limit of {max_runs()} runs, which is what this much memory can hold"

"""Short-lived processes that compile on the other cores. One process can compile only one thing at a time.

They only save time: the process that needs a kernel compiles it itself if no other has.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NoReturn

from mscbench.compiling.cache import HAS_ANNOUNCED, cache_folder, compile_unclaimed, is_cache_shared
from mscbench.system.children import start_python
from mscbench.system.cores import available_cores
from mscbench.system.process_trees import has_python


def spare_cores() -> int:
    """Return the number of cores that this process may use, less its own."""
    return available_cores() - 1


@contextlib.contextmanager
def side_processes(module: str, arguments: Sequence[str], wanted: int) -> Iterator[None]:
    """Run up to `wanted` copies of a module that calls `serve`, and end them when the block ends."""
    count = 0
    if wanted > 0 and has_python() and is_cache_shared():
        count = min(wanted, spare_cores())
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, RuntimeError):  # the system allows no more processes or threads
            for _ in range(count):
                same_cache = {"NUMBA_CACHE_DIR": str(cache_folder().parent)}
                stack.enter_context(start_python(module, arguments, same_cache))
        yield


def serve(parts: Mapping[str, Callable[[], object]]) -> NoReturn:
    """Be a side process: compile the parts that no other process is compiling, and exit.

    It reports no error, since the process that needs the kernel will meet the same one.
    """
    try:
        sys.stdout = sys.stderr
        HAS_ANNOUNCED.set()
        compile_unclaimed(parts)
    finally:
        os._exit(0)

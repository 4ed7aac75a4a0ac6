"""Short-lived processes that compile on the other cores. One process can compile only one thing at a time.

They only save time: the process that needs a kernel compiles it itself if no other has.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

from mscbench.compiling.cache import HAS_ANNOUNCED, cache_folder, compile_unclaimed, is_cache_shared
from mscbench.system.cores import available_cores


def spare_cores() -> int:
    """Return the number of cores that this process may use, less its own."""
    return available_cores() - 1


@contextlib.contextmanager
def side_processes(module: str, arguments: Sequence[str], wanted: int) -> Iterator[None]:
    """Run up to `wanted` copies of a module that calls `serve`, and end them when the block ends."""
    # In a frozen or embedding program, `sys.executable` would start that program again.
    has_python = Path(sys.executable or "").name.lower().startswith("python")
    count = min(wanted, spare_cores()) if wanted > 0 and has_python and is_cache_shared() else 0
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, RuntimeError):  # the system allows no more processes or threads
            for _ in range(count):
                stack.enter_context(_running([sys.executable, "-P", "-m", module, *arguments]))
        yield


@contextlib.contextmanager
def _running(command: list[str]) -> Iterator[None]:
    same_package_and_cache = {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "NUMBA_CACHE_DIR": str(cache_folder().parent),
    }
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | same_package_and_cache) as process:
        # Until it is waited for, a process that has crashed seems alive, and so does its claim on a lock.
        waiting = threading.Thread(target=process.wait, daemon=True)
        try:
            waiting.start()
            yield
        finally:
            process.kill()
            if waiting.is_alive():
                waiting.join()


def serve(parts: Mapping[str, Callable[[], object]]) -> NoReturn:
    """Be a side process: compile the parts that no other process is at, and exit.

    It reports no error, since the process that needs the kernel will meet the same one.
    """
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        # On Windows, loading a library can hang while another thread waits on standard input itself.
        from_parent = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        threading.Thread(target=_exit_with_parent, args=(from_parent,), daemon=True).start()
        sys.stdout = sys.stderr
        HAS_ANNOUNCED.set()
        compile_unclaimed(parts)
    finally:
        os._exit(0)


def _exit_with_parent(pipe: int) -> None:
    """Wait for the parent's pipe to close, as it does however the parent dies, and exit."""
    os.read(pipe, 1)
    os._exit(0)

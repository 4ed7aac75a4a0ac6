"""Interrupting the main thread, from another thread or another process.

On POSIX we send SIGURG, which does no harm where nobody expects it, and also ends a wait. Windows has no such
signal, so it is simulated: a thread has Python run the handler of SIGBREAK between two instructions, and
another process makes a file that a thread watches for.
"""

import _thread
import contextlib
import os
import platform
import signal
import tempfile
import threading
import uuid
from collections.abc import Callable
from pathlib import Path

IS_SIMULATED = not hasattr(signal, "SIGURG")
INTERRUPT: int = getattr(signal, "SIGBREAK" if IS_SIMULATED else "SIGURG")
POLL_SECONDS = 0.1


def interrupt_main_thread() -> None:
    if IS_SIMULATED:
        _thread.interrupt_main(signal.Signals(INTERRUPT))
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, INTERRUPT)


class Bell:
    """Lets another process on this machine alert the process that made the bell. It can be pickled."""

    def __init__(self) -> None:
        self._host = platform.node()
        self._pid = os.getpid()
        self._file: Path | None = None

    def listen(self, on_ring: Callable[[], None], until: threading.Event) -> None:
        """On Windows, begin to watch for a ring. Elsewhere a ring arrives as the signal `INTERRUPT`."""
        if IS_SIMULATED and self._file is None:
            self._file = Path(tempfile.gettempdir(), f"mscbench-bell-{uuid.uuid4().hex}")
            threading.Thread(target=_watch_for, args=(self._file, on_ring, until), daemon=True).start()

    def ring(self) -> None:
        if self._host != platform.node():
            return
        with contextlib.suppress(OSError):
            if self._file:
                self._file.touch()
            elif not IS_SIMULATED:
                os.kill(self._pid, INTERRUPT)


def _watch_for(file: Path, on_ring: Callable[[], None], until: threading.Event) -> None:
    while not until.wait(POLL_SECONDS):
        if file.exists():
            on_ring()
    with contextlib.suppress(OSError):
        file.unlink()

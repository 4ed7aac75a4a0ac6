"""Interrupting the main thread, from another thread or another process.

POSIX has SIGURG, which does no harm where nobody expects it, and also ends a wait. Windows has none.
There a thread can only have Python run the handler of SIGBREAK between two of its instructions, and another
process leaves a file.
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
        self._host, self._pid = platform.node(), os.getpid()
        self._file: Path | None = None

    def listen(self, on_ring: Callable[[], None], until: threading.Event) -> None:
        """On Windows, begin to watch for a ring. Elsewhere a ring arrives as the signal `INTERRUPT`."""
        if IS_SIMULATED and self._file is None:
            file = self._file = Path(tempfile.gettempdir(), f"mscbench-bell-{uuid.uuid4().hex}")

            def watch() -> None:
                while not until.wait(POLL_SECONDS):
                    if file.exists():
                        on_ring()
                with contextlib.suppress(OSError):
                    file.unlink()

            threading.Thread(target=watch, daemon=True).start()

    def ring(self) -> None:
        if self._host == platform.node():
            with contextlib.suppress(OSError):
                if self._file:
                    self._file.touch()
                elif not IS_SIMULATED:
                    os.kill(self._pid, INTERRUPT)

"""Ending a process together with all that it has started, also if we are killed ourselves."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

from mscbench.system import windows

# A shell that kills its process group once its input ends, as that does however we end.
GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
PR_SET_PDEATHSIG = 1


class ProcessTree:
    """A new process in a group of its own. `mark` is a text that only its environment holds."""

    def __init__(self, words: list[str], mark: str, **arguments: Any) -> None:
        self._mark = mark
        if sys.platform == "win32":
            self.process = subprocess.Popen(words, **arguments, **windows.own_process_group())
            self._job = windows.job_of(self.process._handle)  # type: ignore[attr-defined]
        else:
            self._guard = subprocess.Popen(GUARD, stdin=subprocess.PIPE, process_group=0)
            try:
                self.process = subprocess.Popen(words, **arguments, process_group=self._guard.pid)
            except BaseException:
                self._guard.communicate()
                raise

    def end(self) -> None:
        """Kill all that is left of the tree. Call this once."""
        if sys.platform == "win32":
            windows.end_job(self._job)
        else:
            with self._guard, contextlib.suppress(OSError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            kill_marked(self._mark, self.process.pid)


def end_with_the_parent() -> None:
    """Have Linux kill this process when its parent ends, even while no thread of ours can run."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))


def bound_to_this_process() -> contextlib.AbstractContextManager[object]:
    """Make all that this worker process starts from now on end with it, however it ends."""
    end_with_the_parent()
    if sys.platform == "win32":
        windows.end_children_with_this_process()
        return contextlib.nullcontext()
    os.setpgid(0, 0)
    return subprocess.Popen(GUARD, stdin=subprocess.PIPE)


def kill_marked(mark: str, ancestor: int) -> None:
    """Kill the processes that have `mark` in their environment, such as those that left their group.

    Only Linux shows a process's environment. Only those that are younger than the `ancestor` are looked at.
    """
    if sys.platform != "linux":
        return
    with contextlib.suppress(OSError):
        newest = int(Path("/proc/loadavg").read_text().split()[-1])
        every = (int(path.name) for path in Path("/proc").iterdir() if path.name.isdigit())
        for number in (each for each in every if each > ancestor or newest < ancestor):  # the ids wrap around
            with contextlib.suppress(OSError):
                if os.fsencode(f"={mark}\0") in Path(f"/proc/{number}/environ").read_bytes():
                    os.kill(number, signal.SIGKILL)


def how_it_ended(status: int) -> str:
    """Return a process's return code in words."""
    return f"{signal.strsignal(-status)} (signal {-status})" if status < 0 else f"exit status {status}"

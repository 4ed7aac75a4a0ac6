"""Ending a process together with all that it has started, also if we are killed ourselves.

On Windows a tree is a job, which the system ends with its owner. Elsewhere it is a process group that is led
by a guard: a shell that waits for a pipe from us to close, and then kills the tree. The guard also keeps the
group's id from being reused. On Linux, a mark in the environment shows those that have left the group.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mscbench.system import descendants, windows
from mscbench.system.forks import no_forks, withhold_from_forks

MARKS_VARIABLE = "MSCBENCH_TREES"  # the marks of all trees that a process is in, since trees may be nested
GUARD_VARIABLE = "MSCBENCH_GUARD"  # the id of the innermost tree's guard
FOLLOW_SECONDS = 1.0

# A shell, since it starts in a millisecond and survives `killall python`. Its arguments are a command.
_GUARD = """
trap '' HUP INT QUIT TERM TTIN TTOU
trap '"$@"; kill -s KILL 0' USR1
read line
kill -s USR1 $$
"""


class ProcessTree:
    """A place for one child process and all that it starts. They end with `end`, or when this process does.

    `children.Child` starts a command in a tree. A process that `multiprocessing` starts calls `join_tree`.
    The descriptors in `holding` are kept open until the tree ends, even if we close ours.
    """

    def __init__(self, holding: Sequence[int] = ()) -> None:
        self._owner = os.getpid()
        self._lock = threading.Lock()
        self._has_ended = False
        self._mark = uuid.uuid4().hex
        marks = [*os.environ.get(MARKS_VARIABLE, "").split(), self._mark]
        self.variables = {MARKS_VARIABLE: " ".join(marks)}  # for the child's environment
        if sys.platform == "win32":
            self._job = windows.new_job()
        else:
            self._guard = _start_guard(self._mark, holding)
            self.variables[GUARD_VARIABLE] = str(self._guard.pid)

    @property
    def is_ours(self) -> bool:
        """Whether this process made the tree, and is not a fork of the one that did."""
        return os.getpid() == self._owner

    def popen_arguments(self) -> dict[str, Any]:
        """Return the arguments of `Popen` that put a child into the tree's group, out of reach of Ctrl-C."""
        if sys.platform == "win32":
            return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        return {"process_group": self._guard.pid}  # a new session would escape `nice`

    def adopt(self, child_id: int) -> None:
        """Take in a child that has just been started. Only on Windows is that the parent's task."""
        if sys.platform == "win32":
            windows.add_to_job(self._job, child_id)

    def has_in_group(self, child_id: int) -> bool:
        """Whether a child is in the tree's group, and has neither left it nor has yet to join it."""
        if sys.platform == "win32":
            return True
        try:
            return os.getpgid(child_id) == self._guard.pid
        except OSError:
            return False

    def end(self) -> None:
        """Kill all that is left of the tree. Any thread may call this, and more than once."""
        if not self.is_ours:
            return
        with self._lock:
            if not self._has_ended:
                self._has_ended = True
                self._kill()

    def _kill(self) -> None:
        if sys.platform == "win32":
            windows.end_job(self._job)
            return
        # Leaving the block closes the guard's pipe. So if Ctrl-C interrupts us, the guard does the rest.
        with self._guard, contextlib.suppress(OSError):
            if sys.platform == "linux":
                descendants.kill_descendants(self._guard.pid, self._mark)
            os.killpg(self._guard.pid, signal.SIGKILL)


def _start_guard(mark: str, holding: Sequence[int]) -> subprocess.Popen[bytes]:
    command = []
    if sys.platform == "linux" and has_python():
        command = [sys.executable, "-I", "-S", descendants.__file__, mark]
    with no_forks():
        guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "mscbench-guard", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=holding,
            process_group=0,
        )
        assert guard.stdin
        withhold_from_forks(guard.stdin)
    return guard


def has_python() -> bool:
    """Whether `sys.executable` is Python. In a frozen or embedding program, it would start that again."""
    return Path(sys.executable or "").name.lower().startswith("python")


def join_tree(variables: Mapping[str, str]) -> None:
    """Make this process, which `multiprocessing` has started, the child in the tree with these variables."""
    os.environ.update(variables)
    if sys.platform != "win32":
        os.setpgid(0, int(variables[GUARD_VARIABLE]))
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # only the terminal's own group may read from it
    follow_parent()


def follow_parent() -> None:
    """Do a Python child's own part, so that its tree ends with its parent and never waits for a terminal."""
    if sys.platform == "win32":
        # A virtual environment's launcher may have started us before it was put into the tree's job.
        windows.add_to_job(windows.new_job(), os.getpid())
        return
    # These would stop the whole group when a member prints to the terminal, or asks for a password.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    guard_id = int(os.environ[GUARD_VARIABLE])
    threading.Thread(target=_alert_guard_once_orphaned, args=(os.getppid(), guard_id), daemon=True).start()


def _alert_guard_once_orphaned(parent_id: int, guard_id: int) -> None:
    """Tell the guard of the parent's death. It cannot see that while a fork by C code holds its pipe."""
    pause = threading.Event().wait  # a user's code may replace `time.sleep`
    while os.getppid() == parent_id:
        pause(FOLLOW_SECONDS)
    if os.getpgrp() == guard_id:  # an id is not reused while a group has it
        with contextlib.suppress(OSError):
            os.kill(guard_id, signal.SIGUSR1)
            pause(10 * FOLLOW_SECONDS)
    os._exit(1)  # the guard has been killed too

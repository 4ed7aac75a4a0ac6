"""Finding and killing all processes of a tree on Linux, also those that have left its process group.

A tree's guard runs this file as a script, so it imports only from the standard library.
"""

import contextlib
import errno
import os
import signal
import sys
from pathlib import Path
from typing import NamedTuple


class Process(NamedTuple):
    """What Linux shows of a process. An id may be reused, but not with the same time of start."""

    id: int
    parent: int
    group: int
    started: int  # in clock ticks since the machine started


def kill_descendants(guard_id: int, mark: str) -> None:
    """Kill the processes of the guard's tree, except the guard and this process."""
    guard = read_process(guard_id)
    if guard is None or not _are_ids_ours():
        return
    seen: set[int] = set()
    while _kill_unseen(guard, mark, seen):  # again, since a thread may start a process as its own is stopped
        pass


def _kill_unseen(guard: Process, mark: str, seen: set[int]) -> bool:
    """Kill the members whose ids are not in `seen`, and add these. Return whether there were any.

    All are stopped first. So none loses its parent unseen, or takes its simulator's death for a result.
    """
    stopped = []
    try:
        while True:
            found = [process for process in _members(guard, mark) if process.id not in seen]
            if not found:
                break
            for process in found:
                seen.add(process.id)
                stopped.append(process)
                send(process, signal.SIGSTOP)
    finally:
        for process in stopped:
            send(process, signal.SIGKILL)
    return bool(stopped)


def read_process(process_id: int) -> Process | None:
    """Return the process that has this id now, if there is one."""
    status = _read(f"/proc/{process_id}/stat")
    if not status:
        return None
    fields = status.rpartition(b")")[2].split()  # they follow the name, which may hold any character
    return Process(process_id, parent=int(fields[1]), group=int(fields[2]), started=int(fields[19]))


def send(process: Process, number: int) -> None:
    """Send a signal to the process, unless it has ended. Another that has got its id is left alone."""
    with contextlib.suppress(OSError):
        # The handle stays with one process. It is opened before the check, so the check holds for it.
        handle = os.open(f"/proc/{process.id}", os.O_RDONLY)
        try:
            now = read_process(process.id)
            if now is not None and now.started == process.started:
                _send_by_handle(handle, process.id, number)
        finally:
            os.close(handle)


def _send_by_handle(handle: int, process_id: int, number: int) -> None:
    if hasattr(signal, "pidfd_send_signal"):
        try:
            signal.pidfd_send_signal(handle, number)
            return
        except OSError as error:
            if error.errno == errno.ESRCH:
                return
    os.kill(process_id, number)  # Linux before 5.1, and some containers, have only this


def _members(guard: Process, mark: str) -> list[Process]:
    """Return those that have the mark in their environment, or whose parent or group's leader is a member."""
    candidates = _started_since(guard.started)
    ids = {guard.id}
    for process in candidates:
        if mark.encode() in _read(f"/proc/{process.id}/environ"):
            ids.add(process.id)
    while True:
        related = {each.id for each in candidates if each.parent in ids or each.group in ids}
        if related <= ids:
            break
        ids |= related
    ids -= {guard.id, os.getpid()}
    return [process for process in candidates if process.id in ids]


def _started_since(ticks: int) -> list[Process]:
    """Return this user's processes that are no older than that."""
    user = os.geteuid()
    processes = []
    with os.scandir("/proc") as entries:
        for entry in entries:
            with contextlib.suppress(OSError):
                if entry.name.isdigit() and entry.stat().st_uid == user:
                    processes.append(read_process(int(entry.name)))
    return [process for process in processes if process is not None and process.started >= ticks]


def _are_ids_ours() -> bool:
    """Whether /proc numbers processes as we do. In a container it may be that of the machine outside."""
    return Path("/proc/self").resolve().name == str(os.getpid())


def _read(path: str) -> bytes:
    """Return a file of /proc, or nothing if its process has ended or is closed to us."""
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 - a Path would double the time
            return file.readall()
    except OSError:
        return b""


if __name__ == "__main__":
    kill_descendants(guard_id=os.getpgrp(), mark=sys.argv[1])

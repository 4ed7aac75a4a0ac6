"""A file lock that one process holds at a time, also on a network file system without `flock`."""

import contextlib
import errno
import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from mscbench.system.forks import no_forks, withhold_from_forks

CLAIM_SUFFIX = "-claim"
RENEW_SECONDS = 5
EXPIRY_SECONDS = 60
POLL_SECONDS = 0.1
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)
_TAKEN = (errno.EWOULDBLOCK, errno.EACCES)


class LockHeld(Exception):
    """Another process holds the lock."""


@contextlib.contextmanager
def locked(path: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold the lock for the block. If another process has it, `wait` for it or else raise `LockHeld`.

    A child that is forked within the block neither keeps the lock nor releases it.
    """
    with contextlib.ExitStack() as stack:
        while True:
            try:
                stack.enter_context(_held(path))
                break
            except LockHeld:
                if not wait:
                    raise
                time.sleep(POLL_SECONDS)
        yield


def is_running(pid: int) -> bool:
    """Whether a process with this id runs on this machine.

    On Windows the answer is always yes, since there is no harmless way to ask with `kill`.
    """
    try:
        if os.name == "posix":
            os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True


class _NoFlock(Exception):
    """The file system has no `flock`."""


@contextlib.contextmanager
def _held(path: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            stack.enter_context(_by_windows(path))
        else:
            try:
                stack.enter_context(_by_flock(path))
            except _NoFlock:
                stack.enter_context(_by_a_claim(path))
        yield


@contextlib.contextmanager
def _by_flock(path: Path) -> Iterator[None]:
    """Hold the lock by `flock`. Not through filelock, since we need the file to keep it from forks."""
    import fcntl

    holder = os.getpid()
    with no_forks():
        file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "rb")
        withhold_from_forks(file)
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in _UNSUPPORTED:
                raise _NoFlock from None
            if error.errno in _TAKEN:
                raise LockHeld from None
            raise
        if os.fstat(file.fileno()).st_nlink == 0:  # its last holder has just removed the file
            raise LockHeld
        try:
            yield
        finally:
            if os.getpid() == holder:
                fcntl.flock(file, fcntl.LOCK_UN)  # closing is not enough if C code has forked


@contextlib.contextmanager
def _by_windows(path: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise LockHeld from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def _by_a_claim(path: Path) -> Iterator[None]:
    """Hold the lock by a claim: a file that names its holder, who keeps touching it.

    filelock's SoftFileLease does not serve: it must watch a dead node's claim for a whole lease, and a writer
    here tries only once.
    """
    claim = path.with_name(path.name + CLAIM_SUFFIX)
    holder = os.getpid()
    released = threading.Event()
    with contextlib.suppress(FileNotFoundError):
        if _is_abandoned(claim):
            claim.unlink()
    try:
        with claim.open("x") as file:
            file.write(f"{platform.node()} {holder}")
    except FileExistsError:
        raise LockHeld from None

    def renew() -> None:
        while not released.wait(RENEW_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(claim)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        if os.getpid() == holder:
            released.set()
            claim.unlink(missing_ok=True)


def _is_abandoned(claim: Path) -> bool:
    host, _, pid = claim.read_text(errors="replace").rpartition(" ")
    if host == platform.node() and pid.isdecimal():
        return not is_running(int(pid))
    return time.time() - claim.stat().st_mtime > EXPIRY_SECONDS

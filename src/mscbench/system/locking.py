"""A file lock that one process holds at a time, also on a network file system without `flock`."""

import contextlib
import errno
import os
import platform
import threading
import time
from collections.abc import Iterator
from pathlib import Path

CLAIM_SUFFIX = "-claim"
RENEW_SECONDS = 5
EXPIRY_SECONDS = 60
POLL_SECONDS = 0.1
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


class LockHeld(Exception):
    """Another process holds the lock."""


@contextlib.contextmanager
def locked(path: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold the lock for the block. If another process has it, `wait` for it or else raise `LockHeld`."""
    hold = _by_the_system if _has_flock(path) else _by_a_claim
    with contextlib.ExitStack() as stack:
        while True:
            try:
                stack.enter_context(hold(path))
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


def _has_flock(path: Path) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_UN)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True


@contextlib.contextmanager
def _by_the_system(path: Path) -> Iterator[None]:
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
    claim, released = path.with_name(path.name + CLAIM_SUFFIX), threading.Event()
    with contextlib.suppress(FileNotFoundError):
        if _is_abandoned(claim):
            claim.unlink()
    try:
        with claim.open("x") as file:
            file.write(f"{platform.node()} {os.getpid()}")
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
        released.set()
        claim.unlink(missing_ok=True)


def _is_abandoned(claim: Path) -> bool:
    host, _, pid = claim.read_text(errors="replace").rpartition(" ")
    if host == platform.node() and pid.isdecimal():
        return not is_running(int(pid))
    return time.time() - claim.stat().st_mtime > EXPIRY_SECONDS

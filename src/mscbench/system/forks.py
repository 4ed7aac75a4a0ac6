"""Keeping a forked child from acting as the process of which it is a copy.

A fork gets a copy of every open pipe and lock. Whoever waits for one to close would wait for the fork.
"""

import contextlib
import os
import sys
import threading
import traceback
import weakref
from collections.abc import Iterator
from typing import NoReturn, Protocol


class OpenFile(Protocol):
    """A file, a pipe or a connection."""

    @property
    def closed(self) -> bool: ...

    def fileno(self) -> int: ...


# Objects and not descriptors, since the number of a closed file is soon another file's.
_withheld: weakref.WeakSet[OpenFile] = weakref.WeakSet()
_turn = threading.RLock()


def withhold_from_forks(*files: OpenFile) -> None:
    """Take these files from every child that Python forks. A fork by C code keeps them."""
    with _turn:
        _withheld.update(files)


@contextlib.contextmanager
def no_forks() -> Iterator[None]:
    """Make other threads' forks wait, while the block opens files that it has yet to withhold or close."""
    with _turn:
        yield


def _let_go() -> None:
    """Replace each withheld file by the null device, in a child that has just been forked."""
    _turn.release()
    for file in list(_withheld):
        if not file.closed:
            nothing = os.open(os.devnull, os.O_RDWR)
            os.dup2(nothing, file.fileno(), inheritable=False)
            os.close(nothing)
    _withheld.clear()


if sys.platform != "win32":
    os.register_at_fork(before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_let_go)


@contextlib.contextmanager
def ending_forks() -> Iterator[None]:
    """Make a child that is forked within the block exit when it leaves the block, as at a script's end."""
    pid = os.getpid()
    try:
        yield
    except BaseException as error:
        if os.getpid() != pid:
            exit_now(_reported_status(error))
        raise
    if os.getpid() != pid:
        exit_now(0)


def exit_now(status: int) -> NoReturn:
    """End this process, whatever its other threads are doing."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    os._exit(status)


def _reported_status(error: BaseException) -> int:
    if not isinstance(error, SystemExit):
        traceback.print_exception(error)
    elif isinstance(error.code, int | None):
        return error.code or 0
    else:
        print(error.code, file=sys.stderr)
    return 1

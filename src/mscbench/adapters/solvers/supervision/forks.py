"""Keeping a process that a user's code forks from acting as the worker of which it is a copy."""

import contextlib
import os
import sys
import traceback
from collections.abc import Iterator
from typing import NoReturn


def withhold_from_forks(*descriptors: int) -> None:
    """Close these pipes in every forked child, so that no child keeps them open after this process dies."""
    held = list(descriptors)

    def let_go() -> None:
        # Only once: in a grandchild, the numbers may belong to other files.
        while held:
            nothing = os.open(os.devnull, os.O_RDWR)
            os.dup2(nothing, held.pop(), inheritable=False)
            os.close(nothing)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=let_go)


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

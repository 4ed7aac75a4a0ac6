"""Catching the exceptions that a callback from C cannot pass on.

ctypes, cffi and numba hand them to `sys.unraisablehook`, which prints a traceback, and the C code goes on.
"""

import contextlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

Taker = Callable[[BaseException | None], bool]


class _Hook:
    """One hook for all runs of this process, since runs in several threads end in any order."""

    def __init__(self) -> None:
        self.takers: list[Taker] = []
        self.previous: Callable[[Any], Any] = sys.__unraisablehook__
        self.turn = threading.Lock()

    def __call__(self, event: Any) -> None:
        if not any(takes(event.exc_value) for takes in self.takers[::-1]):
            self.previous(event)


_hook = _Hook()


@contextlib.contextmanager
def taking_swallowed(takes: Taker) -> Iterator[None]:
    """Within the block, pass `takes` each exception that a callback from C could not pass on.

    An exception for which `takes` returns True is not printed.
    """
    with _hook.turn:
        if not _hook.takers and sys.unraisablehook is not _hook:
            _hook.previous, sys.unraisablehook = sys.unraisablehook, _hook
        _hook.takers.append(takes)
    try:
        yield
    finally:
        with _hook.turn:
            _hook.takers.remove(takes)
            if not _hook.takers and sys.unraisablehook is _hook:
                sys.unraisablehook = _hook.previous


def is_in_hook(frame: FrameType | None) -> bool:
    """Return whether this frame runs within the hook, where a further exception would be printed."""
    return any(each.f_code is _Hook.__call__.__code__ for each, _ in traceback.walk_stack(frame))

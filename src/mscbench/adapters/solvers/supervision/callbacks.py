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

Handler = Callable[[BaseException | None], bool]  # returns whether it has dealt with the exception


class _UnraisableHook:
    """One hook for all runs of this process, since runs in several threads end in any order."""

    def __init__(self) -> None:
        self._handlers: list[Handler] = []
        self._previous: Callable[[Any], Any] = sys.__unraisablehook__
        self._lock = threading.Lock()

    def __call__(self, event: Any) -> None:
        if not any(handle(event.exc_value) for handle in self._handlers[::-1]):
            self._previous(event)

    def add(self, handler: Handler) -> None:
        with self._lock:
            if not self._handlers and sys.unraisablehook is not self:
                self._previous = sys.unraisablehook
                sys.unraisablehook = self
            self._handlers.append(handler)

    def remove(self, handler: Handler) -> None:
        with self._lock:
            self._handlers.remove(handler)
            if not self._handlers and sys.unraisablehook is self:
                sys.unraisablehook = self._previous


_hook = _UnraisableHook()


@contextlib.contextmanager
def handling_swallowed(handler: Handler) -> Iterator[None]:
    """Within the block, give the handler each exception that a callback from C could not pass on.

    An exception for which it returns True is not printed.
    """
    _hook.add(handler)
    try:
        yield
    finally:
        _hook.remove(handler)


def is_in_hook(frame: FrameType | None) -> bool:
    """Return whether this frame runs within the hook, where a further exception would be printed."""
    return any(each.f_code is _UnraisableHook.__call__.__code__ for each, _ in traceback.walk_stack(frame))

"""Doing something once a time is up, while this thread is busy or waits."""

import threading
from collections.abc import Callable
from typing import Self

POLL_SECONDS = 0.05


class TimeLimit:
    """Calls `action` in another thread after `seconds`, unless it is cancelled first. None sets no limit.

    With `counted_from`, the seconds count from the moment at which that function first returns True.

        with TimeLimit(60, program.kill):
            read_answers_of(program)
    """

    def __init__(
        self,
        seconds: float | None,
        action: Callable[[], object],
        counted_from: Callable[[], object] = lambda: True,
    ) -> None:
        self._seconds = seconds
        self._action = action
        self._has_begun = counted_from
        self._cancelled = threading.Event()
        self._thread: threading.Thread | None = None
        self.has_expired = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def start(self) -> None:
        """Start the clock."""
        if self._seconds is not None:
            self._thread = threading.Thread(target=self._act_after, args=(self._seconds,), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        """Stop the clock. An action that has begun is waited for, so none happens after this call."""
        self._cancelled.set()
        if self._thread is not None:
            self._thread.join()

    def _act_after(self, seconds: float) -> None:
        while not self._has_begun():
            if self._cancelled.wait(POLL_SECONDS):
                return
        if not self._cancelled.wait(min(seconds, threading.TIMEOUT_MAX)):
            self.has_expired = True
            self._action()

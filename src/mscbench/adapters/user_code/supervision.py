"""Seeing to it that a run of somebody else's solver ends, and ends for the right reason.

A solver may wait for a thread or a process that the objective has turned away, or swallow every exception.
It is then interrupted with a signal, which also ends a wait. SIGURG does no harm where nobody expects it.
"""

import contextlib
import os
import platform
import signal
import threading
from collections.abc import Iterator
from typing import Any

from mscbench.errors import caution, describe
from mscbench.objective import (
    IN_ANOTHER_PROCESS,
    Objective,
    Observer,
    RunFinished,
    ending_of,
    hand_over,
    is_ending_of,
    take_back,
)

GRACE_SECONDS = 1.0
MAX_SWALLOWED = 1000


class _Messenger(Observer):
    """What another process knows of the supervisor."""

    def __init__(self, host: str, pid: int) -> None:
        self._host, self._pid = host, pid

    def strayed(self) -> None:
        if hasattr(signal, "SIGURG") and self._host == platform.node():
            with contextlib.suppress(OSError):
                os.kill(self._pid, signal.SIGURG)


class _Supervisor(_Messenger):
    def __init__(self, objective: Objective) -> None:
        super().__init__(platform.node(), os.getpid())
        self.failure: Exception | None = None
        self.has_returned = threading.Event()
        self.can_interrupt = (
            hasattr(signal, "SIGURG") and threading.current_thread() is threading.main_thread()
        )
        self._objective = objective
        self._thread = threading.get_ident()
        self._refusals = 0
        self._is_watching = self._is_overdue = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _Messenger, (self._host, self._pid)

    def refused(self, in_own_thread: bool) -> None:
        self._refusals += 1
        if not in_own_thread or self._refusals > MAX_SWALLOWED:
            self._watch()

    def failed(self, error: Exception) -> None:
        self.failure = self.failure or error
        self._objective.finish()
        self._watch()

    def on_signal(self, *_: object) -> None:
        if self.has_returned.is_set() or os.getpid() != self._pid:
            return
        if self._is_overdue:
            raise ending_of(self._objective)
        if self._objective.done:
            self._watch()
        else:
            self.failed(RuntimeError(IN_ANOTHER_PROCESS))

    def _watch(self) -> None:
        if self.can_interrupt and not self._is_watching:
            self._is_watching = True
            threading.Thread(target=self._interrupt_until_it_returns, daemon=True).start()

    def _interrupt_until_it_returns(self) -> None:
        while not self.has_returned.wait(GRACE_SECONDS / 5 if self._is_overdue else GRACE_SECONDS):
            self._is_overdue = True
            signal.pthread_kill(self._thread, signal.SIGURG)


@contextlib.contextmanager
def supervised(objective: Objective) -> Iterator[None]:
    """Ends with the function's exception if it raised one, whatever the solver made of that."""
    supervisor = _Supervisor(objective)
    hand_over(objective, supervisor)
    try:
        with _listening(supervisor):
            try:
                yield
            finally:
                supervisor.has_returned.set()
    except RunFinished as ending:
        if not is_ending_of(objective, ending):
            raise
    except (Exception, SystemExit) as error:
        if not objective.done:
            raise
        if not supervisor.failure:
            caution(f"the solver raised after its run was over, which changes no result: {describe(error)}")
    finally:
        take_back(objective)
    if supervisor.failure:
        raise supervisor.failure


@contextlib.contextmanager
def _listening(supervisor: _Supervisor) -> Iterator[None]:
    if not supervisor.can_interrupt:
        yield
        return
    report = threading.excepthook

    def report_unless_finished(event: threading.ExceptHookArgs) -> None:
        if not isinstance(event.exc_value, RunFinished):
            report(event)

    previous = signal.signal(signal.SIGURG, supervisor.on_signal)
    threading.excepthook = report_unless_finished
    try:
        yield
    finally:
        threading.excepthook = report
        signal.signal(signal.SIGURG, previous)

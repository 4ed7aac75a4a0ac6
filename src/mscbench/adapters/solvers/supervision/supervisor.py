"""Making sure that a run of a user's or a library's solver ends, and ends for the right reason.

A solver may wait for a thread or a process that the objective has turned away, or swallow every exception.
It is then interrupted with a signal.
No exception gets out of a loop in C, so there a campaign keeps the result and gives up the process.
"""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

from mscbench.adapters.solvers.supervision.callbacks import is_in_hook, taking_swallowed
from mscbench.adapters.solvers.supervision.signals import INTERRUPT, IS_SIMULATED, Bell, interrupt_main_thread
from mscbench.errors import Caveat, describe, warn_caveat
from mscbench.objectives.objective import (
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
STUCK_SECONDS = 3.0
MAX_SWALLOWED = 1000

DOES_NOT_RETURN = (
    "the solver does not return although its run is over, which changes no result; "
    "a callback from C cannot stop it, so let its loop end once objective.done is true"
)

Result = TypeVar("Result")


class _WayOut(Observer):
    """The means to give up on a stuck solver. A campaign leaves it on the objective for the supervisor."""

    def __init__(self, give_up: Callable[[Callable[[], Any]], None], make_result: Callable[[], Any]) -> None:
        self._give_up, self._make_result = give_up, make_result

    def __reduce__(self) -> tuple[Any, ...]:
        return Observer, ()

    def take(self, failure: BaseException | None) -> None:
        def make_result() -> Any:
            if failure:
                raise failure
            return self._make_result()

        self._give_up(make_result)


def if_stuck(
    objective: Objective, give_up: Callable[[Callable[[], Result]], None], make_result: Callable[[], Result]
) -> None:
    """Have another thread call `give_up` if the objective's solver outlasts its run and all signals.

    `give_up` is passed a function that returns `make_result()`, or raises the exception that ended the run.
    """
    hand_over(objective, _WayOut(give_up, make_result))


class _Messenger(Observer):
    """The supervisor's stand-in in another process, which signals it if the objective is called there."""

    def __init__(self, bell: Bell) -> None:
        self._bell = bell

    def strayed(self) -> None:
        self._bell.ring()


class _Supervisor(_Messenger):
    """An observer that interrupts a solver which goes on after its run has ended or failed."""

    def __init__(self, objective: Objective) -> None:
        super().__init__(Bell())
        self._pid = os.getpid()
        self.failure: BaseException | None = None
        self.has_returned = threading.Event()
        self.can_interrupt = threading.current_thread() is threading.main_thread()
        self._objective = objective
        self._thread = threading.get_ident()
        self._refusals = 0
        self._is_watching = self._is_overdue = False
        self._first_swallowed: float | None = None
        self.way_out: Observer | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        self._bell.listen(self._on_stray_call, until=self.has_returned)
        return _Messenger, (self._bell,)

    def refused(self, in_own_thread: bool) -> None:
        self._refusals += 1
        if not in_own_thread or self._refusals > MAX_SWALLOWED:
            self._watch()

    def failed(self, error: BaseException) -> None:
        self.failure = self.failure or error
        self._objective.finish()
        self._watch()

    def swallowed(self, error: BaseException | None) -> bool:
        """Return whether an exception that a callback from C could not pass on is this run's to deal with."""
        if isinstance(error, KeyboardInterrupt) and threading.get_ident() == self._thread:
            self.failed(error)
        is_ending = isinstance(error, RunFinished) and is_ending_of(self._objective, error)
        if error is None or not (is_ending or error is self.failure):
            return False
        self._first_swallowed = self._first_swallowed or time.monotonic()
        if time.monotonic() - self._first_swallowed > GRACE_SECONDS:
            self._watch()
        return True

    def on_signal(self, _: int, frame: FrameType | None) -> None:
        if self.has_returned.is_set() or os.getpid() != self._pid:
            return
        if self._is_overdue:
            if not is_in_hook(frame):
                raise ending_of(self._objective)
        elif IS_SIMULATED:  # the user has pressed Ctrl-Break
            raise KeyboardInterrupt
        else:
            self._on_stray_call()

    def _on_stray_call(self) -> None:
        if self._objective.done:
            self._watch()
        else:
            self.failed(RuntimeError(IN_ANOTHER_PROCESS))

    def _watch(self) -> None:
        if not self._is_watching:
            self._is_watching = True
            threading.Thread(target=self._interrupt_until_it_returns, daemon=True).start()

    def _interrupt_until_it_returns(self) -> None:
        stuck_at = time.monotonic() + STUCK_SECONDS
        while not self.has_returned.wait(GRACE_SECONDS / 5 if self._is_overdue else GRACE_SECONDS):
            self._is_overdue = True
            if time.monotonic() > stuck_at:
                stuck_at = math.inf
                self._give_up()
            if self.can_interrupt:
                interrupt_main_thread()

    def _give_up(self) -> None:
        with contextlib.suppress(Caveat):  # where warnings are errors, the interrupts must still go on
            warn_caveat(DOES_NOT_RETURN)
        if isinstance(self.way_out, _WayOut):
            self.way_out.take(self.failure)


@contextlib.contextmanager
def supervised(objective: Objective) -> Iterator[None]:
    """Run the block's solver under a supervisor, which interrupts it if it outlasts its run.

    If the function raised an exception, the block ends with that, whatever the solver made of it.
    """
    supervisor, pid = _Supervisor(objective), os.getpid()
    supervisor.way_out = hand_over(objective, supervisor)
    try:
        with taking_swallowed(supervisor.swallowed), _listening(supervisor):
            try:
                yield
            finally:
                supervisor.has_returned.set()
    except RunFinished as ending:
        if not is_ending_of(objective, ending):
            raise
    except (Exception, SystemExit) as error:
        if not objective.done or os.getpid() != pid:  # a forked child's exit is its own
            raise
        if not supervisor.failure:
            warn_caveat(
                f"the solver raised after its run was over, which changes no result: {describe(error)}"
            )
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

    previous = signal.signal(INTERRUPT, supervisor.on_signal)
    threading.excepthook = report_unless_finished
    try:
        yield
    finally:
        threading.excepthook = report
        signal.signal(INTERRUPT, previous)

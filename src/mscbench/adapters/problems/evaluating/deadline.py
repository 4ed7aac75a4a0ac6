"""The time after which no further point is begun, in this process or in a worker."""

import math
import time
from collections.abc import Callable
from typing import Any

from mscbench.adapters.problems.answers import Skipped
from mscbench.adapters.problems.evaluating.task import Call
from mscbench.arrays import Floats


class Deadline:
    """A moment on the clock of `time.monotonic`, or inf for none.

    It does not count as passed while `is_replaying()`, since stored answers begin no evaluation.
    """

    def __init__(self, moment: float = math.inf, is_replaying: Callable[[], bool] = lambda: False) -> None:
        self._moment = moment
        self._is_replaying = is_replaying
        self.is_set = moment < math.inf

    def has_passed(self) -> bool:
        return self.is_set and time.monotonic() > self._moment and not self._is_replaying()

    def move(self, seconds: float) -> None:
        self._moment += seconds

    def guarding(self, call: Call) -> Call:
        """Return a call that gives `Skipped.LATE` after the deadline, even if it has waited in a queue."""
        if not self.is_set:
            return call
        return _BeforeDeadline(call, self._moment - time.monotonic())


class _BeforeDeadline:
    def __init__(self, call: Call, seconds: float) -> None:
        self._call = call
        self._moment = time.time() + seconds  # by the wall clock, which other machines share

    def __call__(self, x: Floats) -> Any:
        if time.time() > self._moment:
            return Skipped.LATE
        return self._call(x)

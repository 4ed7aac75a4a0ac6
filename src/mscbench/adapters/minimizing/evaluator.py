"""Evaluating for `minimize` where failures are skipped, or evaluations are kept in a checkpoint."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mscbench.adapters.minimizing.checkpoint import Answer, Checkpoint
from mscbench.adapters.problems.pool import Each, Skipped
from mscbench.adapters.problems.processes import Failed
from mscbench.adapters.problems.returned import batch_values, one_value
from mscbench.adapters.problems.with_constraints import Evaluation
from mscbench.errors import InputError, describe, warn_caveat
from mscbench.objectives.constrained import UNMEASURED
from mscbench.objectives.objective import Floats


class Guarded:
    """A wrapper of `call` that returns `Failed` in place of raising. It can be sent to other processes."""

    def __init__(self, call: Callable[[Floats], Any]) -> None:
        self._call = call

    def __call__(self, x: Floats) -> Any:
        try:
            return self._call(x)
        except InputError:  # the function is wrongly described, and would fail at every point
            raise
        except (Exception, SystemExit) as error:
            return Failed(describe(error))


class Evaluator:
    """The go-between that replays and stores evaluations, and counts the failed ones."""

    def __init__(
        self,
        call: Callable[[Floats], Any],
        each: Each | None,
        checkpoint: Checkpoint | None,
        has_constraints: bool,
    ) -> None:
        self._call, self._each, self._checkpoint = call, each, checkpoint
        self._stand_in = Evaluation(math.nan, UNMEASURED, []) if has_constraints else math.nan
        self._answered = 0
        self.failures, self.first_cause = 0, ""

    def one(self, x: Floats) -> Any:
        """Return the answer at one point, evaluated in this process."""
        answer = self._checkpoint and self._checkpoint.recall(x)
        if answer is None:
            self._check_replay()
            answer = self._noted(x.tolist(), self._call(x), None)
        return self._counted(answer)

    def map(self, call: Callable[[Floats], Any], points: Iterable[Floats]) -> list[Any]:
        """Return the answers at several points, evaluated side by side. Each is stored as it arrives."""
        assert self._each
        rows = np.array(list(points))
        answers: list[Any] = [self._checkpoint and self._checkpoint.recall(x) for x in rows]
        new = [number for number, answer in enumerate(answers) if answer is None]

        def arrived(place: int, answer: Any) -> None:
            is_late = answer is Skipped.LATE
            answers[new[place]] = (
                answer if is_late else self._noted(rows[new[place]].tolist(), answer, self._answered)
            )

        if new:
            self._check_replay()
            self._each(call, rows[new], arrived)
        return [self._counted(answer) for answer in answers if answer is not None]

    def afresh(self, x: Floats) -> Answer:
        """Evaluate a point without counting or storing it."""
        answers = [] if self._each else [self._call(x.copy())]
        if self._each:
            self._each(self._call, x[None].copy(), lambda _, answer: answers.append(answer))
        return _plain(answers[0])

    def _check_replay(self) -> None:
        if self._checkpoint:
            self._checkpoint.check_all_recalled()

    def _noted(self, x: list[float], given: Any, batch: int | None) -> Answer:
        answer = _plain(given)
        if self._checkpoint:
            self._checkpoint.note(x, answer, batch)
        return answer

    def _counted(self, answer: Any) -> Any:
        self._answered += 1
        if not isinstance(answer, Failed):
            return answer
        if not self.failures:
            self.first_cause = answer.cause
            warn_caveat(f"an evaluation failed, and the search goes on: {answer.cause}")
        self.failures += 1
        return self._stand_in


def _plain(answer: Any) -> Answer:
    if isinstance(answer, Evaluation):
        return answer._replace(value=one_value(answer.value))
    return answer if isinstance(answer, Failed) else one_value(answer)


def vectorized_each(call: Callable[[Floats], Any], rows: Floats, arrived: Callable[[int, Any], None]) -> None:
    """Evaluate the rows in one call. If that fails, each gets a call of its own, so that the others count."""
    given = call(rows.T.copy())
    if isinstance(given, Failed) and len(rows) > 1:
        for place in range(len(rows)):
            vectorized_each(call, rows[place : place + 1], lambda _, answer, at=place: arrived(at, answer))  # type: ignore[misc]
        return
    answers: list[Any] = [given] * len(rows)
    if isinstance(given, Evaluation):
        values = batch_values(given.value, len(rows))
        answers = [Evaluation(value, given.excess[:, [n]], given.sizes) for n, value in enumerate(values)]
    elif not isinstance(given, Failed | Skipped):
        answers = batch_values(given, len(rows))
    for place, answer in enumerate(answers):
        arrived(place, answer)

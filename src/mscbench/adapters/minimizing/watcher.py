"""What `minimize` does after each batch: call the user's callback, and check the time limit."""

import inspect
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.minimizing.finalists import Trail
from mscbench.adapters.problems.noise import MAX_LOOKS, MAX_ROUNDING, ROUNDING, noise_in
from mscbench.adapters.problems.user_function import UserFunction
from mscbench.objectives.constrained import Measured, merit, violation_of
from mscbench.objectives.objective import Floats, Objective, Points
from mscbench.suites.interface import Loaded


class Watcher:
    """A wrapper of the user's function that tracks the best point, and can end the run after each batch."""

    objective: Objective  # of the current stage
    refuses_nan = True  # `UserFunction` deals with NaN points, so that they are counted here too

    def __init__(
        self, function: UserFunction, callback: Callable[..., Any] | None, budget: int, sign: int
    ) -> None:
        self._function, self._callback, self._budget, self._sign = function, callback, budget, sign
        self._parameters = _parameters(callback)
        self._best_x: Floats | None = None
        self._best = math.inf, math.inf  # the best point's violation and f
        self._first_value = math.inf
        self._best_limits = self._sizes_of_limits = np.empty(0)  # the sizes are the first finite values'
        self.evaluations = self.batches = 0
        self.was_stopped = self.was_late = False
        self._end: int | None = None  # the count at which the stage is cut short
        self.looks: list[float] = []  # the counts after which the best point is to be evaluated again
        self.reserve = 0  # the evaluations to keep back, should that show noise
        self.trail: Trail | None = None  # on a noisy function
        self._is_idle = callback is None and function.deadline == math.inf
        self.of_point = function.of_point and self._of_point

    def stage(self, problem: Loaded, budget: int, target: float | None = None) -> Objective:
        """Return the objective for the next part of the run. `problem` evaluates through this watcher.

        If `budget` is more than is left, the solver plans by it and is cut short.
        """
        self._end = self._budget if self.evaluations + budget > self._budget else None
        self.objective = problem.objective(budget, target)
        if self.was_stopped or (self.evaluations and self._function.is_late()):
            self.objective.finish()
        return self.objective

    def _within_the_stage(self, points: Any) -> Any:
        return points if self._end is None else points[: self._end - self.evaluations]

    def look_again(self) -> None:
        """Evaluate the best point again. If that shows noise, the stage leaves the reserve."""
        if self._best_x is None:
            return
        point, (violation, value) = self._best_x, self._best
        for _ in range(MAX_LOOKS):
            if self.evaluations >= self._budget or (answer := self._answer_at(point)) is None:
                return
            self.evaluations += 1
            self._end = self._budget
            if noise_in([value, answer[0]], self._first_value) or self._has_other_limits(answer[1]):
                self._end -= self.reserve
                self.expect_noise(len(point)).add([point], [merit(value, violation)])
                return
            if math.inf in (value, violation) or math.isfinite(answer[0] + violation_of(answer[1])):
                return

    def _answer_at(self, point: Floats) -> Measured | None:
        if self.objective.has_constraints:
            return next(iter(self._function.measure(point[None])), None)
        value = next(iter(self._function(point[None])), None)
        return None if value is None else (value, np.empty(0))

    def _has_other_limits(self, limits: Floats) -> bool:
        """Whether the constraints differ from those at the best point by more than a batch's rounding."""
        if not len(limits) == len(self._best_limits) == len(self._sizes_of_limits):
            return False
        with np.errstate(invalid="ignore"):
            gaps = np.abs(limits - self._best_limits)
        return bool((np.isfinite(gaps) & (gaps > MAX_ROUNDING + ROUNDING * self._sizes_of_limits)).any())

    def expect_noise(self, dimension: int) -> Trail:
        """Keep the promising points from now on, and let no lucky value end the run."""
        self.looks, self.trail = [], Trail(dimension)
        self._function.drop_target()
        return self.trail

    def move_deadline(self, seconds: float) -> None:
        self._function.deadline += seconds

    def end_late(self) -> None:
        self.was_late = True
        self.objective.finish()

    def in_full(self, point: Floats) -> Floats:
        return np.asarray(self._function.in_full(point[None])[0])

    def _of_point(self, point: Floats) -> float:
        value = self._function._of_point(point)
        if -math.inf < value < self._best[1]:
            self._best_x, self._best = point.copy(), (0.0, value)
        if self.trail:
            self.trail.add([point], [value])
        self._after_batch(1)
        return value

    def best(self) -> tuple[Floats, float, float]:
        """Return the best point so far, its minimised value or inf if it is infeasible, and its violation."""
        violation, value = self._best
        free = np.full(self.objective.dimension, math.nan) if self._best_x is None else self._best_x
        x = self.in_full(free) + (math.nan if self._best_x is None else 0)
        violation = violation if self.objective.has_constraints else 0.0
        return x, math.inf if violation else value, violation

    def progress(self) -> OptimizeResult:
        """Return the best point and the counts so far, in scipy's form."""
        x, value, violation = self.best()
        counts = {"nfev": self.evaluations, "nit": self.batches}
        return OptimizeResult(x=x, fun=self._sign * value, constr_violation=violation, **counts)

    def __call__(self, points: Points) -> list[float]:
        values = self._function(self._within_the_stage(points))
        for point, value in zip(points, values, strict=False):
            if value is not None and -math.inf < value < self._best[1]:
                self._best_x, self._best = np.array(point), (0.0, value)
        if self.trail:
            self.trail.add(np.asarray(points), values)
        return self._counted(values)

    def measure(self, points: Floats) -> list[Measured]:
        pairs = list(self._function.measure(self._within_the_stage(points)))
        for point, pair in zip(points, pairs, strict=False):
            if pair is not None:
                value, violation = pair[0] if math.isfinite(pair[0]) else math.inf, violation_of(pair[1])
                if (violation or value < math.inf) and (violation, value) < self._best:
                    self._best_x, self._best, self._best_limits = point, (violation, value), pair[1].copy()
                    if not len(self._sizes_of_limits) and violation < math.inf:
                        self._sizes_of_limits = np.abs(pair[1])
                if self.trail:
                    self.trail.add([point], [merit(value, violation)])
                    if value < math.inf and not violation:
                        self.trail.inner.add(point, pair[1])
        return self._counted(pairs)

    measure.refuses_nan = True  # type: ignore[attr-defined]

    def _counted(self, answers: list[Any]) -> list[Any]:
        """Count every finished evaluation, and return the answers before the first point not begun."""
        finished = len(answers) - answers.count(None)
        if finished:
            self._after_batch(finished)
        if answers and finished == len(answers):
            return answers
        self.was_late = True
        return list(itertools.takewhile(lambda answer: answer is not None, answers))

    def _after_batch(self, evaluations: int) -> None:
        self.evaluations += evaluations
        self.batches += 1
        if self._first_value == math.inf:
            self._first_value = self._best[1]
        if self.looks and self.looks[0] <= self.evaluations and not self._function.is_late():
            del self.looks[0]
            self.look_again()
        if self._end is not None and self.evaluations >= self._end:
            self.objective.finish()
        if self._is_idle:
            return
        self.was_stopped = bool(self._callback and self._asks_to_stop(self._callback))
        self.was_late = self._function.is_late() and self.evaluations < self._budget
        if self.was_stopped or self.was_late:
            self.objective.finish()

    def _asks_to_stop(self, callback: Callable[..., Any]) -> bool:
        """Call the callback, and return whether it returned True or raised StopIteration.

        Other true values do not stop the run: a callback that logs may well return the count of what it
        wrote.
        """
        progress, spent = self.progress(), self.evaluations / self._budget
        try:
            if "intermediate_result" in self._parameters:
                answer = callback(intermediate_result=progress)
            elif "convergence" in self._parameters:
                answer = callback(progress.x, convergence=spent)
            elif sum(self._parameters.values()) == 2:
                answer = callback(progress.x, spent)
            else:
                answer = callback(progress.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_


def _parameters(callback: Callable[..., Any] | None) -> dict[str, bool]:
    """Return the callback's named parameters, each with whether it is required.

    The kinds of callback are told apart by their parameters, as in scipy.
    """
    try:
        parameters = inspect.signature(callback).parameters.values() if callback else ()
    except ValueError:  # a built-in without a signature
        return {}
    return {
        p.name: p.default is p.empty for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }

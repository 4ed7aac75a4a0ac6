"""What `minimize` does after each batch: look for noise, call the callback, and check the time limit."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.minimizing.checkpoint import Checkpoint, StoredEvaluation, best_of
from mscbench.adapters.minimizing.finalists import Trail
from mscbench.adapters.minimizing.tally import EvaluatedPoint, Tally
from mscbench.adapters.problems.evaluating.noise import MAX_LOOKS, evaluated_again, has_failed, noise_between
from mscbench.adapters.problems.evaluating.user_function import UserFunction, before_first_gap
from mscbench.arrays import Floats
from mscbench.objectives.constrained import Measured, merit
from mscbench.objectives.objective import Objective
from mscbench.objectives.rounding import of_active_constraints


class Callback:
    """A user's callback, which is called in the form that its parameters ask for, as in scipy."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        parameters = _named_parameters(function)
        self._names = {each.name for each in parameters}
        self._needs_two = sum(each.default is each.empty for each in parameters) == 2

    def asks_to_stop(self, progress: OptimizeResult, share_spent: float) -> bool:
        """Call the callback, and return whether it returned True or raised StopIteration.

        Other true values do not stop the run: a callback that logs may return the count of what it wrote.
        """
        try:
            if "intermediate_result" in self._names:
                answer = self._function(intermediate_result=progress)
            elif "convergence" in self._names:
                answer = self._function(progress.x, convergence=share_spent)
            elif self._needs_two:
                answer = self._function(progress.x, share_spent)
            else:
                answer = self._function(progress.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_


def _named_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in without a signature
        return []
    return [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]


class Watcher:
    """The function through which each stage of a call evaluates. It can end the stage after any batch.

    A stage has an `Objective` of its own. The stages are the first look for noise, the solver's search, and
    under noise the choice of the result.
    """

    objective: Objective  # of the current stage
    refuses_nan = True  # `UserFunction` deals with NaN points, so that they are counted here too

    def __init__(
        self,
        function: UserFunction,
        budget: int,
        callback: Callable[..., Any] | None,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.function = function
        self.tally = Tally()
        self.was_stopped = False
        self.was_late = False
        self.looks: list[float] = []  # the counts after which the best point is to be evaluated again
        self.reserve = 0  # the evaluations to keep back, should that show noise
        self.trail: Trail | None = None  # on a noisy function
        self._budget = budget
        self._callback = None
        if callback:
            self._callback = Callback(callback)
        self._checkpoint = checkpoint
        self._has_constraints = bool(function.task.limits)
        self._end: int | None = None  # the count at which the stage is cut short
        self.of_point = None  # `Objective` takes this quicker way for a single point
        if function.of_point:
            self.of_point = self._of_point

    def stage(self, budget: int, target: float | None = None) -> Objective:
        """Return the objective for the next stage.

        If `budget` is more than is left, the solver plans by it and is cut short.
        """
        self._end = None
        if self.tally.evaluations + budget > self._budget:
            self._end = self._budget
        problem = self.function.as_loaded()._replace(evaluate=self)
        if self._has_constraints:
            problem = problem._replace(measure=self)
        self.objective = problem.objective(budget, target)
        if self.was_stopped or (self.tally.evaluations and self.function.deadline.has_passed()):
            self.objective.finish()
        return self.objective

    def end_late(self) -> None:
        """End the stage, because the time is up."""
        self.was_late = True
        self.objective.finish()

    def expect_noise(self) -> Trail:
        """Keep the promising points from now on, and let no lucky value end the run."""
        self.looks = []
        self.trail = Trail(self.function.task.dimension)
        self.function.drop_target()
        return self.trail

    def look_again(self) -> None:
        """Evaluate the best point again.

        If the answer differs, stop the search early and keep `reserve` evaluations for choosing the result.
        """
        best = self.tally.best
        if best is None:
            return
        for _ in range(MAX_LOOKS):
            if self.tally.evaluations >= self._budget:
                return
            again = evaluated_again(self.function.as_loaded(), best.point)
            if again is None:
                return
            self.tally.add_repeat()
            self._end = self._budget
            if self._shows_noise(best, again):
                self._end -= self.reserve
                self.expect_noise().add(best.point, merit(best.value, best.violation))
                return
            if has_failed((best.value, best.limits)) or not has_failed(again):
                return

    def _shows_noise(self, best: EvaluatedPoint, again: Measured) -> bool:
        first_limits = self.tally.first_limits
        if len(first_limits) != len(best.limits):  # then their rounding is not known
            first_limits = np.full(len(best.limits), math.inf)
        rounding = of_active_constraints(first_limits)
        return any(noise_between((best.value, best.limits), again, self.tally.first_value, rounding))

    def progress(self) -> OptimizeResult:
        """Return the best point that the search has met, and its counts, in scipy's form."""
        return self._in_scipys_form(self._best_met(), self.tally.evaluations)

    def all_that_is_known(self) -> OptimizeResult:
        """Return `progress`, but with the stored evaluations that the search has not come to."""
        return self._in_scipys_form(self.best(), self.evaluations())

    def best(self) -> EvaluatedPoint:
        """Return the best of all points, stored ones too, in the user's variables."""
        best = self._best_met()
        stored = best_of(self._not_replayed())
        if stored is None:
            return best
        if self.tally.best is None or stored.evaluated().is_better_than(best):
            return stored.evaluated()
        return best

    def evaluations(self) -> int:
        """Return the number of all finished evaluations, stored ones too."""
        return self.tally.evaluations + len(self._not_replayed())

    def _not_replayed(self) -> list[StoredEvaluation]:
        if self._checkpoint is None:
            return []
        return self._checkpoint.not_replayed()

    def _best_met(self) -> EvaluatedPoint:
        best = self.tally.best
        if best is not None:
            return best._replace(point=self.function.in_full(best.point))
        nowhere = np.full(len(self.function.task.variables.least), math.nan)
        if self._has_constraints:
            return EvaluatedPoint(nowhere, math.inf, math.inf)
        return EvaluatedPoint(nowhere, math.inf)

    def _in_scipys_form(self, best: EvaluatedPoint, evaluations: int) -> OptimizeResult:
        return OptimizeResult(
            x=best.point,
            fun=self.function.task.sign * best.feasible_value,
            constr_violation=best.violation,
            nfev=evaluations,
            nit=self.tally.batches,
        )

    def __call__(self, points: Any) -> list[Any]:
        """Evaluate a batch, as `UserFunction` does."""
        if self._end is not None:
            points = points[: self._end - self.tally.evaluations]
        answers: list[Any] = [None] * len(points)
        before = self.tally.evaluations
        try:
            self.function.fill_in(points, answers)
        finally:  # what was finished before an exception counts too
            self._add(points, answers)
        has_skipped_points = self.function.has_skipped_points
        if self.tally.evaluations > before:
            self._after_batch()
        self.was_late |= has_skipped_points
        return before_first_gap(answers)

    def _of_point(self, point: Floats) -> float:
        value = self.function._of_point(point)
        self.tally.add_value(point, value)
        if self.trail:
            self.trail.add(point, value)
        self._after_batch()
        return value

    def _add(self, points: Any, answers: list[Any]) -> None:
        if self._has_constraints:
            self.tally.add_measured(points, answers)
        else:
            self.tally.add_values(points, answers)
        if not self.trail:
            return
        for point, answer in zip(points, answers, strict=True):
            if answer is None:
                continue
            if self._has_constraints:
                self.trail.add_measured(EvaluatedPoint.at(point, *answer))
            else:
                self.trail.add(point, answer)

    def _after_batch(self) -> None:
        deadline = self.function.deadline
        if self.looks and self.looks[0] <= self.tally.evaluations and not deadline.has_passed():
            del self.looks[0]
            self.look_again()
        if self._end is not None and self.tally.evaluations >= self._end:
            self.objective.finish()
        if self._callback:
            share_spent = self.tally.evaluations / self._budget
            self.was_stopped = self._callback.asks_to_stop(self.progress(), share_spent)
        if deadline.is_set:
            self.was_late = deadline.has_passed() and self.tally.evaluations < self._budget
        if self.was_stopped or self.was_late:
            self.objective.finish()

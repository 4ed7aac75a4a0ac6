"""Evaluating a user's function for a batch of points: in turn, vectorised, or side by side."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mscbench.adapters.problems.answers import Evaluation, Skipped
from mscbench.adapters.problems.evaluating.deadline import Deadline
from mscbench.adapters.problems.evaluating.order_check import OrderCheck
from mscbench.adapters.problems.evaluating.task import Call, UserTask, WithConstraints
from mscbench.adapters.problems.stating.constraints import find_equalities
from mscbench.adapters.problems.stating.problem import Problem
from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import UNMEASURED, Equalities, Measured, violation_of
from mscbench.objectives.objective import has_nan
from mscbench.suites.interface import Loaded

CHECKED_BATCHES = 5  # in so many first batches, a worker checks whether the order of the calls matters

# Takes the place of a row, and the answers for the rows from that place on.
Arrived = Callable[[int, list[Any]], None]
# Evaluates rows by a call, and passes the answers to `Arrived` as soon as they are known, in any order.
StreamingMap = Callable[[Call, Floats, Arrived], None]


class Route(NamedTuple):
    """How points reach the function: by `call`, which wraps the task's, and perhaps through a map."""

    call: Call
    map: StreamingMap | None = None


class UserFunction:
    """A task as a batch function of its free variables.

    Its answer for a point is f, or if the task has constraints a `Measured`. A point with a NaN coordinate
    gets inf without a call. No point is begun after the `deadline`. Where points are evaluated one after
    another, none is begun after one that has reached the `target` either.
    """

    refuses_nan = True

    def __init__(self, task: UserTask, target: float | None, deadline: Deadline, route: Route) -> None:
        self.task = task
        self.deadline = deadline
        self.has_skipped_points = False  # of the latest batch, for lack of time
        self._call = route.call
        self._map = route.map
        self._least = task.variables.least
        self._most = task.variables.most
        self._target = -math.inf
        if target is not None:
            self._target = target
        self._batches = 0
        self._sizes: list[int] = []  # how many values each constraint gave at the latest point
        self._order_check = None
        if isinstance(task.call, WithConstraints) and not task.call.is_one_call:
            self._order_check = OrderCheck(task.call.excess_at)
        self.of_point = None  # `Objective` takes this quicker way for a single point
        if task.variables.is_plain and not (task.limits or task.vectorized or route.map or deadline.is_set):
            self.of_point = self._of_point

    def as_loaded(self, optimum: float | None = None) -> Loaded:
        """Return the problem as a solver meets it."""
        variables = self.task.variables
        problem = Loaded(
            self,
            variables.lower,
            variables.upper,
            optimum,
            integrality=variables.integrality,
            equalities=self._equalities,
            as_logged=lambda point: self.in_full(point)[variables.is_free],
        )
        if self.task.limits:
            return problem._replace(measure=self)
        return problem

    def in_full(self, point: Floats) -> Floats:
        """Return a solver's point as the user's function gets it."""
        return np.asarray(self.task.variables.in_full(point[None])[0])

    def drop_target(self) -> None:
        self._target = -math.inf

    def check_order_of_calls(self, prefix: str = "") -> None:
        """Warn if a constraint depends on whether f was called first. The run must be over."""
        if self._order_check:
            self._order_check.warn(prefix)

    def __call__(self, points: Points) -> list[Any]:
        """Return the answers at the points, up to the first that was not begun."""
        answers: list[Any] = [None] * len(points)
        self.fill_in(points, answers)
        return before_first_gap(answers)

    def fill_in(self, points: Points, answers: list[Any]) -> None:
        """Put each point's answer at its place in `answers`, as soon as it is known.

        So the caller has all that was finished, even if a later point raises an exception.
        """
        self.has_skipped_points = False
        full = self.task.variables.in_full(points)
        if has_nan(full):
            self._fill_around_nan(full, answers)
        else:
            self._fill(full, answers)

    def _of_point(self, point: Floats) -> float:
        if math.isnan(point.item(point.argmax())):  # `has_nan`, without the cost of a call
            return math.inf
        value: float = self._call(np.minimum(np.maximum(point, self._least), self._most))
        return value

    def _fill_around_nan(self, full: Floats, answers: list[Any]) -> None:
        """Evaluate the points that have no NaN, and give the others inf."""
        is_nan = np.asarray(np.isnan(full).any(axis=1))
        places = np.flatnonzero(~is_nan).tolist()
        found: list[Any] = [None] * len(places)
        try:
            if places:
                self._fill(full[places], found)
        finally:
            for place, answer in zip(places, found, strict=True):
                answers[place] = answer
            # A point with a NaN counts if all points before it were evaluated.
            for place, answer in enumerate(answers):
                if is_nan[place]:
                    answers[place] = self._answer_to_nan()
                elif answer is None:
                    break

    def _answer_to_nan(self) -> float | Measured:
        if self.task.limits:
            return math.inf, UNMEASURED
        return math.inf

    def _fill(self, full: Floats, answers: list[Any]) -> None:
        self._batches += 1
        if self._batches > 1 and self.deadline.has_passed():  # the first is always begun, to have a result
            self.has_skipped_points = True
        elif self._map:
            self._fill_side_by_side(self._map, full, answers)
        elif self.task.vectorized:
            self._fill_in_one_call(full, answers)
        elif self.task.limits:
            self._measure_in_turn(full, answers)
        else:
            self._evaluate_in_turn(full, answers)

    def _evaluate_in_turn(self, full: Floats, answers: list[Any]) -> None:
        is_timed = self.deadline.is_set
        for place, point in enumerate(full):
            value = self._call(point)
            answers[place] = value
            if -math.inf < value <= self._target or (is_timed and self.deadline.has_passed()):
                return

    def _measure_in_turn(self, full: Floats, answers: list[Any]) -> None:
        for place, point in enumerate(full):
            value, limits = self._measured(point, self._call(point))
            answers[place] = value, limits
            is_at_target = -math.inf < value <= self._target and not violation_of(limits)
            if is_at_target or self.deadline.has_passed():
                return

    def _fill_in_one_call(self, full: Floats, answers: list[Any]) -> None:
        batch = self._call(full.T)
        if isinstance(batch, Evaluation):
            self._note(full.T, batch)
            answers[:] = zip(batch.value, batch.excess.T, strict=True)
        else:
            answers[:] = batch

    def _fill_side_by_side(self, side_by_side: StreamingMap, full: Floats, answers: list[Any]) -> None:
        arrivals: list[Any] = [Skipped.LATE] * len(full)

        def arrived(first_place: int, some: list[Any]) -> None:
            arrivals[first_place : first_place + len(some)] = some

        self._choose_point_to_check(full)
        try:
            side_by_side(self.deadline.guarding(self._call), full, arrived)
            if self._batches == 1 and all(answer is Skipped.LATE for answer in arrivals):
                side_by_side(self._call, full[:1], arrived)
        finally:
            for place, answer in enumerate(arrivals):
                if answer is Skipped.LATE:
                    self.has_skipped_points = True
                elif isinstance(answer, Evaluation):
                    answers[place] = self._measured(full[place], answer)
                else:
                    answers[place] = answer

    def _choose_point_to_check(self, full: Floats) -> None:
        """Tell the workers at which point to check whether a constraint reads what f left behind."""
        call = self.task.call
        if not isinstance(call, WithConstraints):
            return
        call.point_to_check = b""
        if self._batches <= CHECKED_BATCHES:
            # The last point, since no later one draws from the generators of that copy of the function.
            call.point_to_check = full[-1].tobytes()

    def _measured(self, point: Floats, evaluation: Evaluation) -> Measured:
        if evaluation.excess is UNMEASURED:  # it has failed
            return math.inf, UNMEASURED
        if self.task.vectorized:
            point = point[:, None]
        self._note(point, evaluation)
        return evaluation.value, evaluation.excess[:, 0]

    def _note(self, x: Floats, evaluation: Evaluation) -> None:
        """Keep what an evaluation shows of the constraints: their sizes, and a point for the order check."""
        # A function that fails may give one NaN for all its constraints.
        if not self._sizes or (evaluation.sizes != self._sizes and not np.isnan(evaluation.excess).all()):
            self._sizes = evaluation.sizes
        if self._order_check:
            self._order_check.note(x, evaluation.excess, evaluation.depends_on_order)

    def _equalities(self) -> Equalities:
        return find_equalities(self.task.limits, self._sizes, self.task.equality_tolerance)


def before_first_gap(answers: list[Any]) -> list[Any]:
    """Return the answers before the first None."""
    if None not in answers:
        return answers
    return list(itertools.takewhile(lambda answer: answer is not None, answers))


def loaded(problem: Problem, target: float | None, deadline: float = math.inf) -> Loaded:
    """Return a problem that has bounds as a function of its free variables, to be minimised.

    The user's function is not called again once the error is down to `target`.
    """
    task = UserTask.of_problem(problem)
    optimum = None
    if problem.optimum is not None:
        optimum = task.sign * float(problem.optimum)
    last_value = None
    if optimum is not None and target is not None and not problem.noise_free:  # a lucky value ends nothing
        last_value = _highest_value_within(target, optimum)
    function = UserFunction(task, last_value, Deadline(deadline), Route(task.call))
    check = functools.partial(function.check_order_of_calls, f"{problem.name}: ")
    ready = function.as_loaded(optimum)._replace(check_after_run=check)
    if not problem.noise_free:
        return ready
    exact = loaded(_without_noise(problem, problem.noise_free), None)
    return ready._replace(noise_free=exact.evaluate, noise_free_measure=exact.measure)


def _highest_value_within(error: float, optimum: float) -> float:
    value = optimum + error
    if value - optimum > error:  # the sum was rounded up
        return math.nextafter(value, -math.inf)
    return value


def _without_noise(problem: Problem, function: Callable[..., Any]) -> Problem:
    """Return the problem of `noise_free`. It has constraints only if that function gives them."""
    exact = dataclasses.replace(problem, function=function, noise_free=None)
    if problem.constraints is True:
        return exact
    return dataclasses.replace(exact, constraints=None)

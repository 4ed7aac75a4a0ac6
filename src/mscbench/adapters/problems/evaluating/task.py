"""A user's problem, read and checked, and the call that evaluates it.

A call gives checked numbers, with f to be minimised. It takes one point, or if the function is vectorized an
array with a column for each point.
"""

import math
import os
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from mscbench.adapters.problems.answers import (
    Evaluation,
    Failed,
    UnreadableAnswer,
    batch_values,
    constraint_values,
    one_value,
)
from mscbench.adapters.problems.evaluating.order_check import changes_on_repeat
from mscbench.adapters.problems.stating.constraints import Limit, read_constraints
from mscbench.adapters.problems.stating.problem import Problem
from mscbench.adapters.problems.stating.variables import Variables
from mscbench.arrays import Floats
from mscbench.errors import InputError, describe

Call = Callable[[Floats], Any]


class UserTask:
    """A user's function with its variables and constraints. The arguments are those of `Problem`.

    Attributes:
        sign: -1 if f is maximised, and else 1. Multiplied by it, f is to be minimised.
        call: Evaluates f, together with the constraints if there are any.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        variables: Variables,
        *,
        args: Any,
        vectorized: bool,
        constraints: Any,
        equality_tolerance: float,
        maximize: bool = False,
    ) -> None:
        if not isinstance(args, tuple):
            args = (args,)
        self.function = function
        self.variables = variables
        self.args = args
        self.vectorized = vectorized
        self.constraints = constraints
        self.equality_tolerance = equality_tolerance
        self.sign = 1
        if maximize:
            self.sign = -1
        self.limits = read_constraints(constraints, function, args, len(variables.least), equality_tolerance)
        f = WithoutConstraints(function, args, self.sign, vectorized)
        self.call: WithoutConstraints | WithConstraints = f
        if self.limits:
            self.call = WithConstraints(f, self.limits, equality_tolerance)

    @classmethod
    def of_problem(cls, problem: Problem, x0: Any = None) -> Self:
        """Return the task of a problem that has bounds."""
        return cls(
            problem.function,
            Variables(problem.bounds, problem.integrality, problem.log_scale, x0),
            args=problem.args,
            vectorized=problem.vectorized,
            constraints=problem.constraints,
            equality_tolerance=problem.equality_tolerance,
            maximize=problem.maximize,
        )

    @property
    def dimension(self) -> int:
        """The number of free variables."""
        return len(self.variables.lower)


class WithoutConstraints:
    """A call that evaluates f alone. `sign` is -1 if f is to be maximised."""

    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], sign: int, vectorized: bool
    ) -> None:
        self.function = function
        self.args = args
        self._sign = sign
        self._vectorized = vectorized

    def __call__(self, x: Floats) -> Any:
        returned = self.function(x, *self.args)
        if self._vectorized:
            return self.minimised(returned, x)
        return self._sign * one_value(returned)

    def minimised(self, returned: Any, x: Floats) -> Any:
        """Return what the function gave for `x` as a float, or if it is vectorized as a list of floats."""
        if not self._vectorized:
            return self._sign * one_value(returned)
        values = batch_values(returned, x.shape[1])
        if self._sign < 0:
            return [-value for value in values]
        return values


class WithConstraints:
    """A call that evaluates the constraints in their order, and then f.

    Each function gets a copy of x, which it may change.
    """

    def __init__(self, f: WithoutConstraints, limits: list[Limit], tolerance: float) -> None:
        self._f = f
        self._limits = limits
        self._tolerance = tolerance
        self._guards_f = any(limit.is_kept.any() for limit in limits)
        self._home = os.getpid()
        self.is_one_call = limits[0].function is None  # f itself returns the constraints' values
        self.point_to_check = b""  # the point, as bytes, at which a worker repeats the constraints after f

    def __call__(self, x: Floats) -> Evaluation:
        if self.is_one_call:
            return self._from_one_call(x)
        given = self._given(x)
        excess = self._excess(given)
        value = self._value_where_allowed(x, given)
        depends_on_order = None
        if self.point_to_check and self._is_to_be_checked_here(x):
            depends_on_order = changes_on_repeat(self.excess_at, x, excess)
        return Evaluation(value, excess, [len(each) for each in given], depends_on_order)

    def excess_at(self, x: Floats) -> Floats:
        """Return the constraints' excess without a call of f."""
        return self._excess(self._given(x))

    def _is_to_be_checked_here(self, x: Floats) -> bool:
        is_in_worker = os.getpid() != self._home
        return is_in_worker and x.tobytes() == self.point_to_check

    def _from_one_call(self, x: Floats) -> Evaluation:
        returned = self._f.function(x.copy("K"), *self._f.args)
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise UnreadableAnswer(
                "with constraints=True the function, and any noise_free, must return a pair, "
                f"(f, the constraints' values), not {returned!r:.80}"
            )
        values = constraint_values(returned[1], _count_of_points(x))
        return Evaluation(self._f.minimised(returned[0], x), values, [len(values)])

    def _given(self, x: Floats) -> list[Floats]:
        """Call each constraint, and return its values with a column for each point."""
        return [
            constraint_values(limit.function(x.copy(), *limit.args), _count_of_points(x))
            for limit in self._limits
            if limit.function is not None
        ]

    def _excess(self, given: list[Floats]) -> Floats:
        parts = [limit.excess(each, self._tolerance) for limit, each in zip(self._limits, given, strict=True)]
        if len(parts) == 1:
            return parts[0]
        return np.vstack(parts)

    def _value_where_allowed(self, x: Floats, given: list[Floats]) -> Any:
        """Return f, but inf without a call where a constraint with `keep_feasible` is broken."""
        if not self._guards_f:
            return self._f(x.copy("K"))
        verdicts = [limit.allows_f(each) for limit, each in zip(self._limits, given, strict=True)]
        is_allowed = np.all(verdicts, axis=0)
        if is_allowed.all():
            return self._f(x.copy("K"))
        if x.ndim == 1:
            return math.inf
        values = np.full(len(is_allowed), math.inf)
        if is_allowed.any():
            values[is_allowed] = self._f(x[:, is_allowed])
        return values.tolist()


def _count_of_points(x: Floats) -> int:
    if x.ndim == 2:
        return int(x.shape[1])
    return 1


class SkippingErrors:
    """A wrapper of `call` that returns `Failed` in place of raising."""

    def __init__(self, call: Call) -> None:
        self._call = call

    def __call__(self, x: Floats) -> Any:
        try:
            return self._call(x)
        except UnreadableAnswer as error:
            return Failed(str(error))
        except InputError:  # the function is wrongly described, and would fail at every point
            raise
        except (Exception, SystemExit) as error:
            return Failed(describe(error))

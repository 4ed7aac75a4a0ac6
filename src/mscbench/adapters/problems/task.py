"""A user's problem, read and checked. Campaigns and `minimize` both evaluate it by this chain:

`Task` -> its `call` -> `UserFunction` -> `Loaded` -> `Objective`
"""

from collections.abc import Callable
from typing import Any, Self

from mscbench.adapters.problems.calls import WithConstraints, WithoutConstraints
from mscbench.adapters.problems.constraints import read_constraints
from mscbench.adapters.problems.problem import Problem
from mscbench.adapters.problems.variables import Variables


class Task:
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

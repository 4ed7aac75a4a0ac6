"""The CEC functions as ioh problems, and an `Objective` dressed as one."""

import math
import threading
from typing import Any, Self

import ioh
import numpy as np

from mscbench.objective import BatchFunction, Objective
from mscbench.suites.catalog import SUITES, Suite, get_suite
from mscbench.suites.functions import load_function

_registration = threading.Lock()
_registered: set[str] = set()


def get_problem(suite: str, function: int, dimension: int, *, instance: int = 1) -> Any:
    """A new ioh problem. Calling it gives f with its bias; a logger attached to it gets the error f − f*."""
    found = get_suite(suite)
    found.check(function, dimension, instance)
    if not found.is_cec:
        return _bbob_problem(found, int(function), int(dimension), int(instance))
    register_problems()
    problem = ioh.get_problem(found.function_name(int(function)), 1, int(dimension))
    problem.set_id(found.function_id(int(function)))
    return problem


def register_problems() -> None:
    """Make every CEC function known to ioh, by name (`cec2017_f24`) and by id (1724)."""
    with _registration:
        next_id = 0 if _registered else max(ioh.problem.RealSingleObjective.problems) + 1
        for suite in SUITES.values():
            for function in suite.functions if suite.is_cec and suite.name not in _registered else ():
                # ioh numbers problems as they come, so only placeholders can make it assign our ids.
                for unused in range(next_id, suite.function_id(function)):
                    ioh.problem.wrap_real_problem(_unused, f"unused_{unused}", calculate_objective=_unused)
                _register(suite.function_name(function), _Evaluator(suite, function, 1))
                next_id = max(next_id, suite.function_id(function)) + 1
            _registered.add(suite.name)


def problems_are_registered() -> bool:
    return bool(_registered)


def _unused(*_: object) -> None:
    raise ValueError("this id is a placeholder between two CEC suites, not a problem")


class _Evaluator:
    """One function at every dimension: ioh registers a single callable for all of them."""

    def __init__(self, suite: Suite, function: int, instance: int) -> None:
        self.suite, self._function, self._instance = suite, function, instance
        self._by_dimension: dict[int, BatchFunction] = {}
        self._optimum = math.nan

    def prepare(self, instance: int, dimension: int) -> Any:
        """ioh asks for the optimum when it makes a problem, which is our chance to refuse one."""
        self.suite.check(self._function, dimension, instance)
        if dimension not in self._by_dimension:
            loaded = load_function(self.suite, self._function, dimension, self._instance)
            self._by_dimension[dimension], self._optimum = loaded
        return ioh.RealSolution([math.nan] * dimension, self._optimum)

    def error(self, x: Any) -> float:
        return max(self._by_dimension[len(x)]([x.tolist()])[0] - self._optimum, 0.0)

    def with_bias(self, error: float, instance: int) -> float:
        return error + self._optimum


def _register(name: str, evaluator: _Evaluator) -> None:
    ioh.problem.wrap_real_problem(
        evaluator.error,
        name,
        lb=-evaluator.suite.half_width,
        ub=evaluator.suite.half_width,
        transform_objectives=evaluator.with_bias,
        calculate_objective=evaluator.prepare,
    )


def _bbob_problem(suite: Suite, function: int, dimension: int, instance: int) -> Any:
    """COCO's own function under ioh's name and id: ioh's f7 differs from COCO's near the optimum."""
    register_problems()
    name = f"coco_bbob_f{function}_i{instance}"
    with _registration:
        if name not in _registered:
            _register(name, _Evaluator(suite, function, instance))
            _registered.add(name)
    problem = ioh.get_problem(name, instance, dimension)
    problem.set_id(function)
    problem.set_name(suite.function_name(function))
    return problem


class ObjectiveProblem(ioh.problem.RealSingleObjective):  # type: ignore[misc]
    """What an IOH-style `algorithm(problem)` is given. Its `reset` does not renew the budget."""

    def __init__(self, objective: Objective) -> None:
        optimum = -math.inf if objective.optimum is None else objective.optimum
        super().__init__(
            "objective",
            objective.dimension,
            bounds=ioh.RealBounds(objective.lower, objective.upper),
            optimum=ioh.RealSolution([math.nan] * objective.dimension, optimum),
        )
        # The constructor gives every variable the bounds of the first.
        self.bounds.lb, self.bounds.ub = objective.lower, objective.upper
        self._objective = objective
        self._turn = threading.RLock()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return ObjectiveProblem, (self._objective,)

    def __call__(self, x: Any) -> Any:
        # ioh answers such points with NaN and counts nothing, so a solver stuck on them would never end.
        points = np.asarray(x, dtype=float)
        if points.shape[-1:] != (self._objective.dimension,) or not np.isfinite(points).all():
            raise ValueError(f"a point must have {self._objective.dimension} finite coordinates, got {x!r}")
        with self._turn:  # ioh keeps the current point and value in the problem
            return super().__call__(x)

    def evaluate(self, x: Any) -> float:
        return float(self._objective(x))

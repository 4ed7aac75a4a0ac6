"""The built-in problems as ioh problems."""

import math
import threading
from typing import Any

import ioh

from mscbench.errors import require
from mscbench.suites.catalog import get_suite
from mscbench.suites.cec.suites import CEC_SUITES
from mscbench.suites.coco import CONSTRAINED
from mscbench.suites.interface import BenchmarkProblem, Loaded

_registration = threading.Lock()
_registered: set[str] = set()


def get_problem(
    suite: str, function: int, dimension: int, *, instance: int = 1
) -> ioh.problem.RealSingleObjective:
    """Return a function of a built-in suite as a new ioh problem.

    Args:
        suite: Such as "cec2017" or "bbob".
        function: The function's number within the suite.
        dimension: The number of variables.
        instance: The instance, where the suite has them.

    Returns:
        The problem. Calling it gives f with its bias, and a logger that is attached to it gets the error.
    """
    ours = get_suite(suite).problem(function)
    ours.check(dimension, instance)
    require(
        ours.suite not in (CONSTRAINED, "bbob-mixint"),
        f"ioh cannot count {ours.suite} as COCO does; take its problems from cocoex, "
        f"which get_solver accepts",
    )
    register_problems()
    # BBOB is COCO's own function under ioh's name and id: ioh's f7 differs from COCO's near the optimum.
    name = f"coco_{ours.suite}_f{ours.number}_i{int(instance)}" if ours.has_instances else ours.name
    with _registration:
        if name not in _registered:
            _register(name, ours, int(instance))
    problem = ioh.get_problem(name, int(instance), int(dimension))
    problem.set_id(ours.id)
    problem.set_name(ours.name)
    return problem


def register_problems() -> None:
    """Make every CEC function known to ioh, by name (`cec2017_f24`) and by id (1724)."""
    with _registration:
        if _registered:
            return
        next_id = max(ioh.problem.RealSingleObjective.problems) + 1
        for problem in (problem for suite in CEC_SUITES for problem in suite.problems):
            # ioh numbers problems as they come, so only placeholders can make it assign our ids.
            for unused in range(next_id, problem.id):
                ioh.problem.wrap_real_problem(_unused, f"unused_{unused}", calculate_objective=_unused)
            _register(problem.name, problem, 1)
            next_id = max(next_id, problem.id) + 1


def problems_are_registered() -> bool:
    return bool(_registered)


def _unused(*_: object) -> None:
    raise ValueError("this id is a placeholder between two CEC suites, not a problem")


class _Evaluator:
    """The callbacks for one function at all its dimensions, since ioh registers one callable for all."""

    def __init__(self, problem: BenchmarkProblem, instance: int) -> None:
        self._problem, self._instance = problem, instance
        self._by_dimension: dict[int, Loaded] = {}
        self._optimum = problem.optimum_of(instance) or 0.0

    def prepare(self, instance: int, dimension: int) -> Any:
        """Check and load the problem at this dimension, and return its optimum.

        ioh asks for the optimum when it makes a problem, which is our chance to refuse that problem.
        """
        self._problem.check(dimension, instance)
        if dimension not in self._by_dimension:
            self._by_dimension[dimension] = self._problem.load(dimension, self._instance)
        point = self._by_dimension[dimension].optimum_point
        return ioh.RealSolution([math.nan] * dimension if point is None else point.tolist(), self._optimum)

    def error(self, x: Any) -> float:
        return max(self._by_dimension[len(x)].evaluate([x.tolist()])[0] - self._optimum, 0.0)

    def with_bias(self, error: float, instance: int) -> float:
        return error + self._optimum


def _register(name: str, problem: BenchmarkProblem, instance: int) -> None:
    evaluator = _Evaluator(problem, instance)
    ioh.problem.wrap_real_problem(
        evaluator.error,
        name,
        lb=-problem.half_width,
        ub=problem.half_width,
        transform_objectives=evaluator.with_bias,
        calculate_objective=evaluator.prepare,
    )
    _registered.add(name)

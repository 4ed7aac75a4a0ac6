"""The problem that `minimize` is given, and setting up its evaluation."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from mscbench.adapters.minimizing.checkpoint import Checkpoint
from mscbench.adapters.minimizing.evaluator import Evaluator, Guarded, vectorized_each
from mscbench.adapters.minimizing.search import Plan
from mscbench.adapters.problems.constraints import EQUALITY_TOLERANCE, Limit
from mscbench.adapters.problems.loading import as_function
from mscbench.adapters.problems.pool import Call, Map, open_each, open_mapper
from mscbench.adapters.problems.returned import negated
from mscbench.adapters.problems.user_function import UserFunction
from mscbench.adapters.problems.variables import Variables
from mscbench.adapters.problems.with_constraints import WithConstraints
from mscbench.errors import listed, require


class Task(NamedTuple):
    """Those arguments of `minimize` that describe the problem."""

    fun: Any
    bounds: Any = None
    args: Any = ()
    vectorized: bool = False
    constraints: Any = None
    integrality: Any = None
    equality_tolerance: float = EQUALITY_TOLERANCE
    log_scale: Any = None
    target: float | None = None
    noisy: bool | None = None
    sign: int = 1  # -1 if f is maximised

    @property
    def minimised_target(self) -> float | None:
        return None if self.target is None else self.sign * self.target

    def with_its_problem(self) -> "Task":
        """Return the task that the `Problem` in `fun` describes. Its optimum gives the default target."""
        own = self._fields[1 : self._fields.index("target")]
        twice = [name for name in own if not _is_default(getattr(self, name), self._field_defaults[name])]
        require(not twice, f"the Problem brings its own {listed(twice)}; set it there")
        require(
            self.fun.bounds is not None or self.fun.dimension is None, "give one ioh problem, and not a class"
        )
        problem = as_function(self.fun, None, 1)
        sign, target = -1 if problem.maximize else 1, self.target
        noisy = True if problem.noise_free and self.noisy is None else self.noisy
        if target is None and problem.optimum is not None and not noisy:
            target = problem.optimum + sign * problem.precision
        return Task(problem.function, *(getattr(problem, name) for name in own), target, noisy, sign)  # type: ignore[call-arg]


def _is_default(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)


class Care(NamedTuple):
    """What `minimize` does so that no work is lost."""

    skips_errors: bool
    timeout: float | None
    checkpoint: Checkpoint | None


@contextlib.contextmanager
def evaluating(
    task: Task, variables: Variables, limits: list[Limit], plan: Plan, workers: int | Map, care: Care
) -> Iterator[tuple[UserFunction, Evaluator | None]]:
    """Yield the task's function, and the evaluator behind it if any care is asked for."""
    constrained = None
    if limits:
        constrained = WithConstraints(task.fun, task.args, limits, task.equality_tolerance, task.sign < 0)
        call = Call(constrained, (), plan.seed)
    else:
        call = Call(task.fun if task.sign > 0 else _Negated(task.fun), task.args, plan.seed)
    ends = plan.target, time.monotonic() + (plan.max_time or math.inf), constrained
    if not any(care):
        with open_mapper(workers, call, 1 if plan.max_time else plan.budget) as mapper:
            yield UserFunction(call, variables, task.vectorized, mapper, *ends), None
        return
    careful = Guarded(call) if care.skips_errors else call
    with open_each(workers, call, care.timeout, care.skips_errors) as by_workers:
        each = vectorized_each if task.vectorized else by_workers
        evaluator = Evaluator(careful, each, care.checkpoint, bool(limits))
        ways = (careful, evaluator.map) if each else (evaluator.one, None)
        yield UserFunction(ways[0], variables, False, ways[1], *ends), evaluator


class _Negated:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return negated(self._function(*arguments))

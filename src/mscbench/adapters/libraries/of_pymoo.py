"""pymoo's algorithms for one objective."""

import contextlib
import functools
import importlib
import inspect
import pkgutil
from typing import Any

import numpy as np
import pymoo.algorithms.moo
import pymoo.algorithms.soo.nonconvex
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize

from mscbench.adapters.libraries.attempt import SEVERAL_OBJECTIVES, Attempt, parameters_of
from mscbench.errors import caution
from mscbench.objective import Floats

# Its CMA-ES ignores constraints, and so is given the single value.
WITHOUT_CONSTRAINTS = ("CMAES", "Optuna", "DIRECT")
OURS = (
    "seed termination output display callback verbose save_history archive evaluator return_least_infeasible"
)


@functools.cache
def _classes(package: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        with contextlib.suppress(Exception):  # it needs a package that is not there
            members = inspect.getmembers(importlib.import_module(entry.name), inspect.isclass)
            found |= {
                name: kind
                for name, kind in members
                if issubclass(kind, Algorithm) and kind.__module__ == entry.name
            }
    return found


def optimisers() -> dict[str, str]:
    several = dict.fromkeys(_classes(pymoo.algorithms.moo), SEVERAL_OBJECTIVES)
    return (
        several
        | dict.fromkeys(_classes(pymoo.algorithms.soo.nonconvex), "")
        | {"BGA": "it is for binary variables"}
    )


def option_names(name: str) -> list[str]:
    bases = _classes(pymoo.algorithms.soo.nonconvex)[name].__mro__[:-1]
    return parameters_of(*(base.__init__ for base in bases), but=OURS) + ["popsize"] * ("CMAES" in name)


class _Problem(PymooProblem):  # type: ignore[misc]
    def __init__(self, task: Attempt, constraints: int) -> None:
        objective = self.objective = task.objective
        super().__init__(
            n_var=objective.dimension, n_ieq_constr=constraints, xl=objective.lower, xu=objective.upper
        )

    def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        x = x.clip(self.xl, self.xu)
        out["F"] = self.objective(x)
        if self.n_ieq_constr:
            out["G"] = self.objective.constraints(x)


def attempt(name: str, task: Attempt) -> None:
    takes_constraints = task.objective.has_constraints and not any(
        part in name for part in WITHOUT_CONSTRAINTS
    )
    problem = _Problem(task, task.count_constraints() if takes_constraints else 0)
    algorithm = _classes(pymoo.algorithms.soo.nonconvex)[name](**task.options)
    if "SRES" in name:  # it does not hand its generator on to its ranking
        rank, rng = algorithm.survival.do, np.random.default_rng(task.seed)
        algorithm.survival.do = lambda *given, **more: rank(*given, **more | {"random_state": rng})
    if name == "PatternSearch":
        caution("pymoo's PatternSearch orders its moves by an unseeded generator, so its runs do not repeat")
    # Never 0, which its CMA-ES would pass on to pycma.
    pymoo_minimize(
        problem, algorithm, ("n_eval", task.objective.remaining), seed=task.seed + 1, copy_algorithm=False
    )

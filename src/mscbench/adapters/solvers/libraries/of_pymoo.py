"""pymoo's algorithms for one objective."""

import contextlib
import functools
import importlib
import inspect
import math
import pkgutil
from typing import Any

import numpy as np
import pymoo.algorithms.moo
import pymoo.algorithms.soo.nonconvex
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.termination.ftol import SingleObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination

from mscbench.adapters.solvers.libraries.attempt import SEVERAL_OBJECTIVES, Attempt
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.options import defaults_of
from mscbench.arrays import Floats
from mscbench.errors import warn_caveat

# pymoo's CMA-ES ignores constraints, and so is given the one value that combines f and the violation.
WITHOUT_CONSTRAINTS = ("CMAES", "Optuna", "DIRECT")
ON_A_CUBE = ("G3PCX",)  # it measures distances
CONVERGING_POPULATIONS = ("DE", "PSO", "GA", "G3PCX", "ES", "SRES", "ISRES")
STALLED_ITERATIONS = 30  # as in pymoo's default rule
OURS = (
    "seed termination output display callback verbose save_history archive evaluator return_least_infeasible"
)


@functools.cache
def _classes(package: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        with contextlib.suppress(Exception):  # the module needs a package that is not there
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


def option_defaults(name: str) -> dict[str, Any]:
    bases = _classes(pymoo.algorithms.soo.nonconvex)[name].__mro__[:-1]
    defaults = defaults_of(*(base.__init__ for base in bases), but=OURS)
    if "restart_from_best" in defaults:  # pymoo has the text "False" there
        defaults["restart_from_best"] = False
    return defaults | ({"popsize": 0} if "CMAES" in name else {})


def compares_only(name: str) -> bool:
    return "CMAES" in name


def has_a_scale_of_f(name: str) -> bool:
    return "CMAES" in name


class _Problem(PymooProblem):  # type: ignore[misc]
    """The objective in pymoo's form. pymoo sums violations, so an equality can go as two inequalities."""

    def __init__(self, space: Coordinates, constraints: int) -> None:
        objective = space.objective
        self.values, self.limits = space.calling(objective), space.calling(objective.constraints)
        super().__init__(n_var=objective.dimension, n_ieq_constr=constraints, xl=space.lower, xu=space.upper)

    def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.values(x)
        if self.n_ieq_constr:
            out["G"] = self.limits(x)


class _Collapsed(Termination):  # type: ignore[misc]
    """A termination rule that is met when a whole population has the same value and the same violation."""

    def __init__(self, tolerance: float) -> None:
        super().__init__()
        self._tolerance = tolerance

    def _update(self, algorithm: Any) -> float:
        spreads = [np.ptp(column) for column in algorithm.pop.get("F", "CV")]  # NaN where all are inf
        return float(len(algorithm.pop) > 1 and not any(spread > self._tolerance for spread in spreads))


def attempt(name: str, task: Attempt) -> None:
    objective = task.objective
    takes_constraints = objective.has_constraints and not any(part in name for part in WITHOUT_CONSTRAINTS)
    space = (
        task.cube(unless=["sampling", "repair"]) if name in ON_A_CUBE else Coordinates.unchanged(objective)
    )
    problem = _Problem(space, task.count_constraints() if takes_constraints else 0)
    algorithm = _classes(pymoo.algorithms.soo.nonconvex)[name](**_schedule(name, task) | task.options)
    if "SRES" in name:  # SRES does not hand its generator on to its ranking
        rank, rng = algorithm.survival.do, np.random.default_rng(task.seed)
        algorithm.survival.do = lambda *given, **more: rank(*given, **more | {"random_state": rng})
    if name == "PatternSearch":
        warn_caveat(
            "pymoo's PatternSearch orders its moves by an unseeded generator, so its runs do not repeat"
        )
    # The seed is never 0, which pymoo's CMA-ES would pass on to pycma, where it means the clock.
    pymoo_minimize(problem, algorithm, _termination(name, task), seed=task.seed + 1, copy_algorithm=False)


def _schedule(name: str, task: Attempt) -> dict[str, int]:
    """Return the length of NRBO's schedule, beyond whose end its steps grow without bound."""
    if name != "NRBO":
        return {}
    size = task.options.get("pop_size", option_defaults(name)["pop_size"])
    return {"max_iteration": math.ceil(task.objective.remaining / size)}


def _termination(name: str, task: Attempt) -> Any:
    """Return the rule that ends a start: its convergence where it can converge, and else the budget."""
    budget, tolerance = task.objective.remaining, task.value_tolerance()
    stalled = RobustTermination(SingleObjectiveSpaceTermination(tolerance), period=STALLED_ITERATIONS)
    if name == "NelderMead":  # pymoo's own test of convergence raises on inf
        return _Collapsed(tolerance)
    if name == "PatternSearch":
        return stalled
    if name == "NRBO" and "max_iteration" in task.options:
        return "n_gen", task.options["max_iteration"]
    if name in CONVERGING_POPULATIONS:  # pymoo's rule, a stall alone, also ends searches that would go on
        return TerminateIfAll(stalled, _Collapsed(tolerance))
    return "n_eval", budget

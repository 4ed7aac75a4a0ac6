"""pygmo's algorithms. Each is told how many generations the budget allows."""

import functools
import inspect
import math
import re
from typing import Any, Self

import numpy as np
import pygmo

from mscbench.adapters.solvers.libraries.attempt import GRADIENTS, ROUNDING, SEVERAL_OBJECTIVES, Attempt
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.arguments.notation import option_value
from mscbench.arrays import Floats

POPULATION = 20  # pygmo has no default
FINAL_TEMPERATURE = 1e-9
# These algorithms rank points by their violation, for which an equality's two sides are the right form.
WITH_CONSTRAINTS = ("gaco", "ihs", "compass_search")
ON_A_CUBE = ("cmaes", "xnes")  # a very uneven box makes their matrices singular
_OTHER_JOBS = {
    **dict.fromkeys(["nsga2", "nsga3", "moead", "moead_gen", "maco", "nspso"], SEVERAL_OBJECTIVES),
    "ipopt": GRADIENTS,
    **dict.fromkeys(
        ["mbh", "cstrs_self_adaptive", "nlopt", "scipy_optimize"], "it runs another optimiser; name that"
    ),
}


def optimisers() -> dict[str, str]:
    kinds = inspect.getmembers(pygmo, inspect.isclass)
    return {name: _OTHER_JOBS.get(name, "") for name, kind in kinds if hasattr(kind, "get_log")}


@functools.cache
def option_defaults(name: str) -> dict[str, Any]:
    """Return the options, read from pygmo's docstring. Its signature lacks some that its text lists."""
    text = getattr(pygmo, name).__doc__
    signature = re.findall(r"(\w+) ?= ?([\w.-]*)", text.partition("\n\n")[0])
    defaults = dict.fromkeys(re.findall(r"(?m)^    (\w+) \(", text))
    defaults |= {option: option_value(default) for option, default in signature}
    return {"pop_size": POPULATION} | {option: each for option, each in defaults.items() if option != "seed"}


def compares_only(name: str) -> bool:
    return name not in ("bee_colony", "simulated_annealing")


class _Problem:
    def __init__(self, space: Coordinates, constraints: int) -> None:
        self.box, self.constraints = (space.lower, space.upper), constraints
        self.values = space.calling(space.objective, steps_out=False)
        self.limits = space.calling(space.objective.constraints, steps_out=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.box

    def get_nic(self) -> int:
        return self.constraints

    def fitness(self, x: Floats) -> list[float]:
        return [self.values(x), *self.limits(x)] if self.constraints else [self.values(x)]

    def batch_fitness(self, flat: Floats) -> Floats:
        points = flat.reshape(-1, len(self.box[0]))
        values = self.values(points)
        return np.column_stack([values, self.limits(points)]).ravel() if self.constraints else values


def attempt(name: str, task: Attempt) -> None:
    objective, known = task.objective, option_defaults(name)
    size = task.options.pop("pop_size", task.options.get("ker", 63) if "ker" in known else POPULATION)
    settings = _for_the_budget(
        name, objective.dimension, size, max(objective.remaining - size, 1), task.options
    )
    space = task.cube(unless=["xtol"]) if name in ON_A_CUBE else Coordinates.unchanged(objective)
    settings |= _tolerances(name, task, space)
    settings |= {"force_bounds": True} if "force_bounds" in known else {}
    settings |= {} if name == "compass_search" else {"seed": task.seed}
    algorithm, batches = getattr(pygmo, name)(**settings | task.options), pygmo.bfe(pygmo.member_bfe())
    if hasattr(algorithm, "set_bfe"):
        algorithm.set_bfe(batches)
    constraints = task.count_constraints() if objective.has_constraints and name in WITH_CONSTRAINTS else 0
    problem = pygmo.problem(_Problem(space, constraints))
    pygmo.algorithm(algorithm).evolve(pygmo.population(problem, size, b=batches, seed=task.seed))


def _tolerances(name: str, task: Attempt, space: Coordinates) -> dict[str, float]:
    """Return tolerances at which a start has converged. pygmo's own would stop above an error of 1e-8."""
    if name == "compass_search":
        return {"stop_range": ROUNDING}  # of the box's width
    if name == "simulated_annealing":  # its last values differ by about the final temperature
        return {"Tf": FINAL_TEMPERATURE}
    if "ftol" not in option_defaults(name):
        return {}
    return {"ftol": task.value_tolerance(), "xtol": ROUNDING * float(space.widths.min())}


def _for_the_budget(
    name: str, dimension: int, size: int, left: int, options: dict[str, Any]
) -> dict[str, Any]:
    if name == "compass_search":
        return {"max_fevals": left}
    if name == "simulated_annealing":
        per_temperature = options.get("n_range_adj", 1) * options.get("bin_size", 10) * dimension
        return {"n_T_adj": math.ceil(left / per_temperature), "n_range_adj": 1, "bin_size": 10}
    per_generation = {"ihs": 1, "sea": 1, "bee_colony": 2 * size}.get(name, size)
    return {"gen": math.ceil(left / per_generation)}

"""pygmo's algorithms. Each is told how many generations the budget allows."""

import inspect
import math
import re
from typing import Any

import numpy as np
import pygmo

from mscbench.adapters.libraries.attempt import GRADIENTS, SEVERAL_OBJECTIVES, Attempt
from mscbench.objective import Floats, Objective

POPULATION = 20  # pygmo has no default
WITH_CONSTRAINTS = ("gaco", "ihs", "compass_search")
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


def option_names(name: str) -> list[str]:
    """Its docstrings begin with the signature, in which some arguments are missing."""
    text = getattr(pygmo, name).__doc__
    documented = re.findall(r"(\w+) = ", text.partition("\n\n")[0]) + re.findall(r"(?m)^    (\w+) \(", text)
    return ["pop_size", *(each for each in documented if each != "seed")]


class _Problem:
    def __init__(self, objective: Objective, constraints: int) -> None:
        self.objective, self.constraints = objective, constraints

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.objective.lower, self.objective.upper

    def get_nic(self) -> int:
        return self.constraints

    def fitness(self, x: Floats) -> list[float]:
        return (
            [self.objective(x), *self.objective.constraints(x)] if self.constraints else [self.objective(x)]
        )

    def batch_fitness(self, flat: Floats) -> Floats:
        points = flat.reshape(-1, self.objective.dimension)
        values = self.objective(points)
        return (
            np.column_stack([values, self.objective.constraints(points)]).ravel()
            if self.constraints
            else values
        )


def attempt(name: str, task: Attempt) -> None:
    objective, known = task.objective, option_names(name)
    size = task.options.pop("pop_size", task.options.get("ker", 63) if "ker" in known else POPULATION)
    settings = _for_the_budget(
        name, objective.dimension, size, max(objective.remaining - size, 1), task.options
    )
    settings |= {"force_bounds": True} if "force_bounds" in known else {}
    settings |= {} if name == "compass_search" else {"seed": task.seed}
    algorithm, batches = getattr(pygmo, name)(**settings | task.options), pygmo.bfe(pygmo.member_bfe())
    if hasattr(algorithm, "set_bfe"):
        algorithm.set_bfe(batches)
    constraints = task.count_constraints() if objective.has_constraints and name in WITH_CONSTRAINTS else 0
    problem = pygmo.problem(_Problem(objective, constraints))
    pygmo.algorithm(algorithm).evolve(pygmo.population(problem, size, b=batches, seed=task.seed))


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
